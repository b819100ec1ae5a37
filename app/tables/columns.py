"""Decides what each column of a table of records is read as."""

from ..core.messages import WarningRecord, fault, warning
from .bindings import Binding, bind, has_percent_cells
from .choice import ColumnChoices
from .fields import Basis, Candidate, TableField
from .heading_units import HeadingUnits, UnitError
from .table import Table


class Columns(ColumnChoices):
    """The bindings of a table. `faults` says what keeps it from being read."""

    def __init__(self, table: Table) -> None:
        super().__init__(table, [])
        self.bindings: list[Binding] = []
        self.chosen: list[Candidate] = []
        self.candidates: dict[TableField, list[Candidate]] = {}
        percent_places = {place for place, sample in enumerate(table.samples) if has_percent_cells(sample)}
        for candidate in table.matcher.candidates(table.headings, percent_places):
            self.candidates.setdefault(candidate.field, []).append(candidate)
        for candidates in self.candidates.values():
            self._bind_best(candidates)
        self._check_further()
        self.bindings.sort(key=lambda binding: binding.place)
        self.check_mappings({self.field_of(binding) for binding in self.bindings})
        if len(currencies := {binding.sign for binding in self.bindings} - {"", "%"}) > 1:
            self.add_fault(fault("currencies_in_headings", currencies=", ".join(sorted(currencies))))
        read = {binding.place for binding in self.bindings}
        self.unread = [place for place, heading in enumerate(table.headings) if heading and place not in read]

    @property
    def descriptive(self) -> list[int]:
        """The columns that may be carried into the results, to describe each record."""
        return self.unread

    def field_of(self, binding: Binding) -> TableField:
        return self.table.kind.by_name[binding.field]

    def _check_further(self) -> None:
        """A subclass can add bindings and faults here, for rules that involve several columns."""

    def _warnings_about(self, chosen: Candidate) -> list[WarningRecord]:
        """A subclass can warn here that a chosen heading has another common meaning."""
        return []

    def _bind_best(self, candidates: list[Candidate]) -> None:
        """Bind the preferred candidate whose unit fits, among those with the strongest basis."""
        basis = min(candidate.basis for candidate in candidates)
        fitting: list[tuple[HeadingUnits, list[Binding]]] = []
        unfit: list[tuple[Candidate, UnitError]] = []
        for candidate in self.ranked(one for one in candidates if one.basis is basis):
            units = HeadingUnits(candidate, self.table.samples)
            try:
                fitting.append((units, bind(units)))
            except UnitError as error:
                unfit.append((candidate, error))
        for candidate, cause in unfit:
            self._report_unfit(candidate, cause, is_needed=basis is not Basis.USUAL or not fitting)
        if fitting:
            units, bindings = fitting[0]
            self.bindings += bindings
            self.warnings += units.warnings + self._warnings_about(units.candidate)
            self.chosen.append(self.choose([one.candidate for one, _ in fitting], candidates))

    def _report_unfit(self, candidate: Candidate, error: UnitError, *, is_needed: bool) -> None:
        field, heading = candidate.field, self.heading(candidate)
        if candidate.basis is Basis.USUAL and (other_file := self.table.matcher.supplied.get(field.name)):
            self.reasons.setdefault(candidate.place, f"The {other_file} gives {field.name}")
            return
        self.reasons.setdefault(candidate.place, str(error))
        if is_needed and (field.required or not error.is_other_figure):
            self.add_fault(fault("faulty_column", field.name, column=heading, cause=error.details))
        elif is_needed:
            self.warnings.append(warning("column_is_other_figure", column=heading, cause=error.details))
