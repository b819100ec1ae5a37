"""Decides what each column of a table of records is read as."""

from ..core.messages import Message, WarningRecord, fault, warning
from ..units.date_formulas import languages_of, readings_of
from ..units.in_headings import LONGEST_HEADING, split_words
from ..units.parsing import parse_unit
from .bindings import Binding, bind, has_percent_cells
from .cells import filled_cells, text_of
from .choice import ColumnChoices
from .fields import Basis, Candidate, TableField
from .heading_units import HeadingUnits, UnitError
from .table import Table

_LONGEST_DAYS = {False: 730, True: 3650}  # For a lead time or a review, and for a shelf life.


class Columns(ColumnChoices):
    """The bindings of a table. `faults` says what keeps it from being read."""

    def __init__(self, table: Table) -> None:
        super().__init__(table, [])
        self.bindings: list[Binding] = []
        self.chosen: list[Candidate] = []
        self.candidates: dict[TableField, list[Candidate]] = {}
        self.runners_up: dict[TableField, list[Binding]] = {}  # The other columns that could give each field.
        self.unread_demand: tuple[TableField, str, Message] | None = None  # With its heading, and the cause.
        percent_places = {place for place, sample in enumerate(table.samples) if has_percent_cells(sample)}
        for candidate in table.matcher.candidates(table.headings, percent_places):
            self.candidates.setdefault(candidate.field, []).append(candidate)
        self._add_by_words()
        for candidates in self.candidates.values():
            self._bind_best(candidates)
        self._check_further()
        self._settle_date_formulas()
        self._warn_of_period_in_title()
        self.bindings.sort(key=lambda binding: binding.place)
        self.check_mappings({self.field_of(binding) for binding in self.bindings})
        if len(currencies := {binding.sign for binding in self.bindings} - {"", "%"}) > 1:
            self.faults.append(fault("currencies_in_headings", currencies=", ".join(sorted(currencies))))
        read = {binding.place for binding in self.bindings}
        self.unread = [place for place, heading in enumerate(table.headings) if heading and place not in read]

    @property
    def descriptive(self) -> list[int]:
        """The columns that may be carried into the results, to describe each record."""
        return self.unread

    @property
    def left_over(self) -> list[int]:
        """The unread columns that the caller has not asked to ignore."""
        return [place for place in self.unread if place not in self.ignored]

    def field_of(self, binding: Binding) -> TableField:
        return self.table.kind.by_name[binding.field]

    def _add_by_words(self) -> None:
        """Add the columns whose headings are in no list, for the fields that no mapping gives."""
        kind = self.table.kind
        taken = self.ignored | {
            term.place for own in self.candidates.values() for one in own for term in one.formula.terms
        }
        for field in (field for field in kind.fields if kind.reads_usual_headings and kind.role_of(field)):
            own = self.candidates.get(field, [])
            if all(one.basis is not Basis.MAPPED for one in own) and kind.wants(field, self.candidates):
                found = self.evidence.by_words(field, taken)
                found += self.evidence.beside_doubtful([*own, *found], taken)
                if field.required and not (own or found):
                    found = self.evidence.only_one_by_cells(field, taken)
                if found:
                    self.candidates[field] = [*own, *found]
                    taken.add(self.evidence.ranked(self.candidates[field])[0].place)

    def _settle_date_formulas(self) -> None:
        """Find the language of formulas such as 10T. Few lead times are in years, and few shelf lives in days."""
        durations = [
            at for at, one in enumerate(self.bindings) if self.field_of(one).unit.is_duration and not one.power
        ]
        cells = {at: [*map(str, self.table.samples[self.bindings[at].place].cells)] for at in durations}
        shared = languages_of(text for own in cells.values() for text in own)
        for at, texts in cells.items():
            binding, is_long = self.bindings[at], "shelf_life" in self.bindings[at].field
            for text in (text for text in dict.fromkeys(texts) if len(set(readings_of(text).values())) > 1):
                readings = readings_of(text)
                readings = {language: readings[language] for language in shared} or readings
                plausible = {
                    name: days for name, days in readings.items() if days <= _LONGEST_DAYS[is_long]
                } or readings
                language = (max if is_long else min)(plausible, key=plausible.__getitem__)
                self.bindings[at] = binding._replace(language=language if shared or is_long else "")
                if len(set(plausible.values())) > 1:
                    values = {"cell": text, "days": plausible[language]}
                    self.warnings.append(warning("date_formula_assumed", column=binding.heading, **values))
                break

    def _warn_of_period_in_title(self) -> None:
        """A title such as "Monthly usage" may give the period that a column of demand does not."""
        titles = [text_of(cell) for row in self.table.grid.above for cell in filled_cells(row.cells)]
        demands = (one for one in self.bindings if self.field_of(one).unit.is_demand and not one.power)
        for binding in (one for one in demands if not ((unit := parse_unit(one.unit)) and (unit.period or unit.year))):
            for title in titles:
                unit = parse_unit(text := split_words(title[:LONGEST_HEADING]).unit)
                if unit and unit.period not in (0, 1) and self.field_of(binding).unit.factor_from(unit):
                    values = {"title": title, "unit": text, "target": binding.field}
                    self.warnings.append(warning("period_in_title", column=binding.heading, **values))
                    return

    def _check_further(self) -> None:
        """A subclass can add bindings and faults here, for rules that involve several columns."""

    def _warnings_about(self, chosen: Candidate) -> list[WarningRecord]:
        """A subclass can warn here that a chosen heading has another common meaning."""
        return []

    def _bind_best(self, candidates: list[Candidate]) -> None:
        """Bind the best candidate whose unit fits. A figure that is mapped, or has its own name, has no rival."""
        basis = min(candidate.basis for candidate in candidates)
        is_settled = basis is Basis.MAPPED or (
            basis is Basis.NAMED and not self.table.kind.role_of(candidates[0].field)
        )
        fitting: list[tuple[HeadingUnits, list[Binding]]] = []
        unfit: list[tuple[Candidate, UnitError]] = []
        for candidate in self.evidence.ranked(one for one in candidates if one.basis is basis or not is_settled):
            units = HeadingUnits(candidate, self.table.samples)
            try:
                fitting.append((units, bind(units)))
            except UnitError as error:
                unfit.append((candidate, error))
        for candidate, cause in unfit:
            self._report_unfit(candidate, cause, is_needed=candidate.basis < Basis.USUAL or not fitting)
        if fitting:
            units, bindings = fitting[0]
            self.bindings += bindings
            self.runners_up[units.field] = [own[0] for _, own in fitting[1:]]
            self.warnings += units.warnings + self._warnings_about(units.candidate)
            self.chosen.append(self.choose([one.candidate for one, _ in fitting], candidates))

    def _report_unfit(self, candidate: Candidate, error: UnitError, *, is_needed: bool) -> None:
        field, heading = candidate.field, self.heading(candidate)
        if candidate.basis is Basis.USUAL and (other_file := self.table.matcher.supplied.get(field.name)):
            self.reasons.setdefault(candidate.place, f"The {other_file} gives {field.name}")
            if field.required and not error.is_other_figure:
                self.unread_demand = field, heading, error.details
            return
        self.reasons.setdefault(candidate.place, str(error))
        if is_needed and (field.required or not error.is_other_figure):
            self.faults.append(fault("faulty_column", field.name, column=heading, cause=error.details))
        elif is_needed:
            self.warnings.append(warning("column_is_other_figure", column=heading, cause=error.details))
