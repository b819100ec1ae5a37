// The parts of the API's replies that the page reads. /openapi.json describes them in full.

type Labelled = { name: string; label: string };
type UnitChoice = Labelled & { factor: number };
type Field = Labelled & {
  group: "id" | "parameters" | "constraints" | "current" | "options";
  description: string;
  question: string;
  unit?: string;
  units?: UnitChoice[];
  from_history?: boolean;
  choices?: string[];
};
type ImportView = Labelled & { place?: string };
type Model = {
  name: string;
  title: string;
  purpose: string;
  sense: "cost" | "profit";
  unit: string;
  members?: string;
  columns: Field[];
  history_columns: Labelled[];
  imports: ImportView[];
};
type Figure = Labelled & { unit: string; description: string };
type Catalogue = { models: Model[]; plan: Figure[] };

type Remedy = { option: string; value: string; is_example?: boolean; heading?: string; field?: string; unit?: string };
type MessagePart = { kind: "text" | "quote" | "field" | "option"; text: string };
type Message = { message: string; parts?: MessagePart[]; remedies?: Remedy[]; rows?: number[]; column?: string };
type Fault = Message & { field: string; row?: number };
type Warning = Message & { code: string };
type Reading = {
  heading: string;
  field?: string;
  unit?: string;
  factor?: number;
  first_cell?: string;
  first_value?: number;
  reason?: string;
  is_unnamed?: boolean;
  scale?: number;
};
type Match = { models: { name: string; read: number; missing: number }[]; columns: Reading[] };
type SkippedRow = { row: number; reason: string; parts?: MessagePart[] };
type ReadingReport = { columns: Reading[]; skipped_rows: SkippedRow[] };
type Preview = ReadingReport & {
  items: number;
  rows: { id?: string; values: { field: string; value?: number; text?: string }[] }[];
  missing: { field: string }[];
  omitted?: { field: string; otherwise: string; rows?: number }[];
  suggestions: { heading: string; field: string }[];
  history?: ReadingReport & {
    period?: string;
    first_period: string;
    last_period: string;
    matched: number;
    only_in_items: string[];
  };
  warnings: Warning[];
  errors: Fault[];
};

type JobStatus = { id: string; state: string; progress: { done: number; total: number }; error?: { message: string } };
type Plan = Record<string, number | undefined>;
type Stock = { stock?: number; stock_value?: number };
type Member = { id: string; labels: string[]; plan: Plan };
type Today = Stock & {
  objective: number;
  saving: number;
  vendor_saving?: number;
  plan: Plan;
  given: string[];
  assumed: string[];
  violations: Fault[];
};
type Item = Stock & {
  number: number;
  row: number;
  id?: string;
  labels: string[];
  objective?: number;
  is_joint?: boolean;
  plan?: Plan;
  current?: Today;
  members?: Member[];
  warnings: Warning[];
  error?: { errors: Fault[] };
};
type Point = { varied: { parameter: string; change?: number }[]; status: string; objective?: number; kept?: Kept };
type Kept = { objective?: number; metrics?: Record<string, number | undefined>; violations: { field: string }[] };
type Party = { id: string; cost_before: number; cost_after: number; receives: number; gain: number; discount?: number };
type Agreement = { baseline: "current" | "buyer_led"; saving: number; parties: Party[] };

// The page's own types.

type Child = Node | string | false | null | undefined;
type Query = [string, string][];
type Mapping = { field: string; unit?: string };
type Answer = { text: string; unit: string };
/** Everything that is sent with a batch. */
type Batch = { model: Model; files: [string, File][]; query: Query };
/** A part of a screen that is updated in place, so that the user keeps their focus and what they have typed. */
type Part = { element: HTMLElement; update: () => void };
