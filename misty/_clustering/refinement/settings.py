"""The tuned constants of the refinement. `benchmarks/held_out.py` tries others."""

from typing import NamedTuple


class Rules(NamedTuple):
    """When two groups of events stay apart. Distances are in pooled SD along their discriminant."""

    # The least distance. The halves of one Gaussian are 2.65 apart, and those of a box 3.46.
    gate: float = 3.0
    # The gate rises by this part of itself, times the smaller group's share of the two,
    rise: float = 0.35
    # or by up to this, where one channel alone parts the two and the sample has no valley in it.
    lone_rise: float = 1.6
    # How deep a valley of the whole sample must be to count.
    channel_valley: float = 0.1
    # The gate does not rise for a saddle this deep.
    deep: float = 0.5
    # Farther groups stay apart untested.
    far: float = 8.0
    # The SD of the bell that smooths the histogram.
    bandwidth: float = 0.4
    # A valley must survive raising its floor, and lowering its sides, by this many standard errors.
    errors: float = 1.75
    # One population's density to the power −tail is convex. This allows tails like Student's t3.
    tail: float = 0.25
    # Correlations are shrunk by this part always, and by half again at this many rows a channel.
    shrinkage: float = 0.15
    rows_per_channel: float = 6.0
    # Fewer rows than this are noise.
    fewest: float = 6.0
    # One marker splits a group if the sides' means differ by this part of the group's radius in
    # all channels, which keeps a wide panel's clusters from crumbling marker by marker,
    subset_reach: float = 0.8
    # and the smaller has at most this share, unless the whole sample has a deep saddle there and
    # the sides differ by the whole radius.
    subset_share: float = 0.2


class Tuning(NamedTuple):
    """How the search is run."""

    rules: Rules = Rules()
    runs: int = 5
    # Groups that more than this part of the runs put together are one.
    agreement: float = 0.45
    # A larger sample is stood in for by a draw of this many rows.
    rows: int = 20_000
    # Fewer rows make fewer tests, so the errors that a valley needs fall with them, to this part.
    least_errors: float = 0.85
    # A run cuts the sample into this many cells, and then each group that it found into this many.
    cells: int = 160
    inner_cells: int = 12
    rows_per_cell: int = 20
    # The degrees of freedom of the Student-t densities that assign the events.
    freedom: float = 5.0
    # Two strands are one if the density where they meet is this part of an even strand's,
    ridge_level: float = 0.45
    # they meet this many SD off the line between their centres,
    ridge_bend: float = 0.4
    # and they are this many times longer than thick.
    ridge_length: float = 1.6

    def for_rows(self, rows: int) -> "Tuning":
        """Return the settings for a pool of so many rows."""
        part = self.least_errors + (1 - self.least_errors) * min(rows / self.rows, 1)
        return self._replace(rules=self.rules._replace(errors=self.rules.errors * part))

    def finer(self, detail: float) -> "Tuning":
        """Return settings that accept closer and fainter populations, for a detail above 1."""
        rules = self.rules._replace(
            gate=self.rules.gate / detail**0.25,
            rise=self.rules.rise / detail,
            lone_rise=self.rules.lone_rise / detail,
            errors=self.rules.errors / detail**0.25,
            tail=self.rules.tail / detail,
            subset_reach=self.rules.subset_reach / detail**0.25,
        )
        return self._replace(rules=rules)


DEFAULTS = Tuning()
