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
  paper: string;
  decisions: Decision[];
  terms: Labelled[];
};
type Figure = Labelled & { unit: string; description: string };
type Decision = Figure & { figure?: string };
type UploadGuide = Labelled & { may_repeat: boolean; options: string[]; columns: Field[] };
type Catalogue = {
  models: Model[];
  plan: Figure[];
  cost_parts: Labelled[];
  planning: { title: string; purpose: string; model: string; uploads: UploadGuide[] };
};

type Remedy = {
  option: string;
  value: string;
  is_example?: boolean;
  heading?: string;
  field?: string;
  unit?: string;
  goes_with_previous?: boolean;
};
type MessagePart = { kind: "text" | "quote" | "field" | "option"; text: string };
type Message = {
  message: string;
  field?: string;
  parts?: MessagePart[];
  remedies?: Remedy[];
  rows?: number[];
  column?: string;
};
type Fault = Message & { field: string; row?: number };
type Warning = Message & { code: string };
type SplitValue = { value: string; lines: number; share: number; action?: string };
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
  is_period?: boolean;
  role?: string;
  values?: SplitValue[];
};
type Match = {
  models: { name: string; read: number; missing: number }[];
  columns: Reading[];
  sheet?: string;
  tables: {
    sheet?: string;
    kind?: string;
    also?: string[];
    is_chosen?: boolean;
    is_doubtful?: boolean;
    columns?: Reading[];
  }[];
};
type SkippedRow = { row: number; reason: string; parts?: MessagePart[] };
type ReadingReport = { columns: Reading[]; skipped_rows: SkippedRow[] };
type Joined = ReadingReport & {
  period?: string;
  first_period: string;
  last_period: string;
  matched: number;
  only_in_items: string[];
};
type Omitted = { field: string; otherwise: string; rows?: number; is_needed?: boolean; suggested?: number };
type Preview = ReadingReport & {
  as_of?: string;
  carried: string[];
  items: number;
  rows: { row: number; id?: string; values: { field: string; value?: number; text?: string }[] }[];
  missing: { field: string }[];
  omitted?: Omitted[];
  suggestions: { heading: string; field: string }[];
  history?: Joined;
  warnings: Warning[];
  errors: Fault[];
};

type JobStatus = {
  id: string;
  state: string;
  model: string;
  operation: string;
  expires?: string;
  progress: { done: number; total: number };
};
type Plan = Record<string, number | undefined>;
type Stock = { stock?: number; stock_value?: number };
type Member = { id: string; labels: string[]; plan: Plan };
type Today = Stock & {
  objective: number;
  saving: number;
  buyer_cost?: number;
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
  buyer_cost?: number;
  location?: string;
  variant?: string;
  supplier?: string;
  fill_rate?: number;
  order?: ItemOrder;
  is_on_order_list?: boolean;
  change?: { is_loaded: boolean };
};
type ItemOrder = Record<"quantity" | "value" | "on_hand" | "on_order" | "excess" | "excess_value", number> &
  Partial<
    Record<"due" | "days_of_cover" | "reserved" | "short", number> &
      Record<"arrival" | "next_order" | "stockout" | "fitted", string>
  > & { is_dead: boolean };
type Priced = {
  policy: Record<string, unknown>;
  breakdown: Record<string, Record<string, number>>;
  metrics: { fill_rate?: number };
};
type Advice = { action: string; reason: string };
type Result = Priced & {
  current?: Priced & { assumed: string[] };
  demand?: { demand_rate: number };
  order?: ItemOrder;
  replay?: Outcome & { current?: Outcome };
  next_best?: { supplier: string; extra_cost: number };
  advice?: Advice;
};

type Outcome = { fill_rate?: number; demand: number; stock: number; stock_value: number; cost: number };
type Replay = Outcome & {
  promised_fill_rate: number;
  scored_from: string;
  last_day: string;
  replan_days: number;
  from_mean: Outcome;
  current?: Outcome & { items: number; plan: Outcome };
};
type CurvePoint = { fill_rate: number; stock_value: number; cost: number };
type Curve = { weight: string; points: CurvePoint[]; plan: CurvePoint; current?: CurvePoint };
type Comparison = { items: number; saving: Record<string, number>; current: CurvePoint; plan: CurvePoint };
type Overview = {
  plan: CurvePoint;
  current?: CurvePoint;
  on_target?: Comparison;
  off_target?: Comparison;
  to_review: (Advice & { name: string })[];
  to_review_count: number;
};
type Target = {
  asked: { fill_rate?: number; stock_budget?: number };
  is_met: boolean;
  by_units: { fill_rate: number };
  by_value?: { fill_rate: number };
  classes: { value_class: string; items: number; fill_rate: number; stock_value: number }[];
  worst_served: { name: string; fill_rate: number; short_value: number }[];
};
type SupplierPlan = {
  supplier: string;
  location?: string;
  review_days: number;
  next_review: string;
  min_order_value?: number;
  order?: { load?: number };
};
type Summary = {
  as_of: string;
  history?: Joined;
  overview?: Overview;
  replay?: Replay;
  curve?: Curve;
  target?: Target;
  suppliers?: SupplierPlan[];
  changes?: { loaded: number; unchanged: number; saving_forgone: number };
  orders?: Record<"lines" | "value" | "stockouts" | "excess_value" | "dead_value", number>;
};

type Point = { varied: { parameter: string; change?: number }[]; status: string; objective?: number; kept?: Kept };
type Kept = { objective?: number; metrics?: Record<string, number | undefined>; violations: { field: string }[] };
type Party = { id: string; cost_before: number; cost_after: number; receives: number; gain: number; discount?: number };
type Agreement = { baseline: "current" | "buyer_led"; saving: number; parties: Party[] };

// The page's own types.

type Child = Node | string | false | null | undefined;
type Query = [string, string][];
type Mapping = { field: string; unit?: string; isOfPlaces?: boolean };
type Answer = { text: string; unit: string };
/** A way to plan: the whole catalogue's plan, or a batch of one model. `solver` names the model that solves each item. */
type Method = Model & {
  catalogue: Catalogue;
  solver: string;
  isPlan: boolean;
  paths: { preview: string; run: string };
  uploads: UploadGuide[];
};
type Listing = { headings: string[]; warnings: Warning[]; items: Item[]; summary?: Summary };
/** Everything that is sent with a run. */
type Batch = { files: [string, File][]; query: Query };
/** A part of a screen that is updated in place, so that the user keeps their focus and what they have typed. */
type Part = { element: HTMLElement; update: () => void };
