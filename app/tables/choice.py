"""Chooses one column for each field, and records why the others are not read."""

from collections.abc import Collection, Iterable, Sequence

from ..core.errors import Code, Fault, Refusal, excerpt, listed
from ..core.messages import WarningRecord, fault, quoted_list, warning
from .fields import Basis, Candidate, TableField
from .mappings import IGNORE
from .table import Table


class ColumnChoices:
    def __init__(self, table: Table, warnings: list[WarningRecord]) -> None:
        self.table, self.warnings = table, warnings
        self.faults: list[Fault] = []
        self.ignored = table.matcher.ignored_places(table.headings)
        self.reasons = dict.fromkeys(self.ignored, f"It is mapped to {IGNORE}")  # Why each column is not read.

    def add_fault(self, found: Fault, *, is_first: bool = False) -> None:
        if self.table.kind.policy.stops_at_first_fault:
            raise Refusal(Code.INVALID_INPUT, [found])
        self.faults.insert(0 if is_first else len(self.faults), found)

    def heading(self, candidate: Candidate) -> str:
        return self.table.headings[candidate.place]

    def name(self, candidate: Candidate) -> str:
        """Return the heading or the product, as the caller would recognise it."""
        return candidate.source or self.heading(candidate)

    def _preference(self, candidate: Candidate) -> tuple[float, ...]:
        sample = self.table.samples[candidate.place]
        return self.table.kind.preference(candidate, sample.heading, sample.cells)

    def ranked(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        return sorted(candidates, key=self._preference)

    def pass_over(self, others: Iterable[Candidate], chosen: Candidate) -> None:
        for other in others:
            self.reasons.setdefault(other.place, f"{chosen.field.name} is read from '{excerpt(self.name(chosen))}'")

    def choose(self, ranked: Sequence[Candidate], competing: Sequence[Candidate]) -> Candidate:
        """Take the first of `ranked`, and report a tie or a rival. `competing` also has those that cannot be read."""
        chosen, field = ranked[0], ranked[0].field
        others = [one for one in competing if one is not chosen]
        self.pass_over(others, chosen)
        if chosen.place in self.ignored and not chosen.formula.is_product:
            self.warnings.append(warning("column_mapped_and_ignored", field=field.name, column=self.heading(chosen)))
        if len(ranked) > 1 and self._preference(ranked[1]) == self._preference(chosen):
            self.add_fault(self._tie(chosen, ranked[1]))
            return chosen
        rivals = [one for one in others if one.basis is Basis.USUAL and self.table.samples[one.place].cells]
        # A column headed "id" may hold a database's serial numbers, and not the part numbers.
        may_be_serial = any(self.heading(one).lower() == "id" for one in (chosen, *rivals[:1]))
        if rivals and chosen.basis is not Basis.MAPPED and (field.is_numeric or may_be_serial):
            names, rival = quoted_list([*map(self.name, rivals)]), self.heading(rivals[0])
            found = warning("column_chosen", field=field.name, column=self.name(chosen), rivals=names, rival=rival)
            self.warnings.append(found)
        return chosen

    def _tie(self, first: Candidate, second: Candidate) -> Fault:
        field, one, other = first.field.name, self.name(first), self.name(second)
        if first.basis is Basis.MAPPED and first.formula == second.formula:
            return fault("column_mapped_twice", field=field, one=one)
        if first.basis is Basis.NAMED or one == other:
            return fault("same_heading_twice", field=field, one=one, other=other)
        if first.basis is Basis.MAPPED:
            return fault("two_columns_mapped", field=field, one=one, other=other)
        return fault("two_usual_headings", field=field, one=one, other=other)

    def check_mappings(self, given: Collection[TableField] = ()) -> None:
        """Report the mappings that fit no heading. `given` are the fields that other columns give."""
        is_tolerant = self.table.kind.policy.tolerates_unused_mappings  # One set of options may serve several exports.
        for source, field in self.table.matcher.unused_mappings(self.table.headings):
            known = listed([*filter(None, self.table.headings)], 20)
            if field and not (is_tolerant and field in given):
                self.add_fault(fault("mapped_heading_absent", "column", source=source, known=known), is_first=True)
            elif is_tolerant:
                self.warnings.append(warning("mapping_not_used", source=source, known=known))
