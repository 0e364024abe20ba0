"""The map between independent standard normals u and a study's variables."""

import numpy as np

from pfail_engine.arrays import Floats, Ints
from pfail_engine.probability.copulas import GroupCopula
from pfail_engine.probability.marginal import Z_LIMIT
from pfail_engine.probability.nataf import GaussianCopula
from pfail_engine.probability.process import Process
from pfail_engine.probability.variable import RandomVariable, constant_summary
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.study import Study
from pfail_schemas.variables import VariableSummary


class InputSpace:
    """The copulas take u to dependent standard normals z, and each marginal takes its z to x.

    Only random variables have coordinates. Arrays are (n, dim), and quickest in Fortran order.
    Raises StudyError if the parameters or the correlations are infeasible.
    """

    def __init__(self, study: Study) -> None:
        self.stated = study.variables
        self.variables = _random_variables(study)
        self.processes = [each for each in self.variables.values() if isinstance(each, Process)]
        self.labels = [label for variable in self.variables.values() for label in variable.labels]
        self.dim = len(self.labels)
        self.copula = GaussianCopula(study.correlation, self.variables) if study.correlation else None
        self.copulas = [
            GroupCopula.of(stated, self.variables, f"copulas[{position}]")
            for position, stated in enumerate(study.copulas)
        ]
        self.ties: list[GaussianCopula | GroupCopula] = [*filter(None, [self.copula]), *self.copulas]
        """Every copula. No two share a coordinate."""

    def normal_scores(self, u: Floats) -> Floats:
        """z, transposed to (dim, n) so that each variable is a block of rows."""
        z = u.T
        for tie in self.ties:
            z = tie.correlate(z)
        return z

    def log_copula(self, z: Floats) -> Floats:
        """What dependence adds to the log density, at normal scores (dim, n)."""
        return sum((tie.log_density(z) for tie in self.ties), np.zeros(z.shape[1]))

    def log_copula_slopes(self, z: Floats) -> Floats:
        slopes = np.zeros(z.shape)
        for tie in self.ties:
            slopes[tie.rows] = tie.log_density_slopes(z)
        return slopes

    def by_normal_scores(self, by_u: Floats, u: Floats) -> Floats:
        """Gradients by u (n, dim), each at its own point, as gradients by the normal scores: (dim, n)."""
        z, by_z = self.normal_scores(u), by_u.T.copy()
        for tie in self.ties:
            by_z[tie.rows] = tie.pull_back(by_u.T, z)
        return by_z

    def to_physical(self, u: Floats) -> Floats:
        z = self.normal_scores(u)
        x = np.empty(z.shape)
        for variable in self.variables.values():
            x[variable.rows] = variable.marginal.from_normal(z[variable.rows])
        for process in self.processes:
            x[process.rows] *= process.weights
        return x.T

    def to_standard(self, x: Floats) -> Floats:
        """A value at or beyond the end of its support comes out far away, but finite."""
        u = self._scores_of(self._unweighted(x))
        for tie in self.ties:
            u = tie.decorrelate(u)
        return u.T

    def log_density(self, x: Floats) -> Floats:
        """Of all the variables jointly, at physical points; -inf outside the support."""
        values = self._unweighted(x)
        total = np.zeros(len(x)) - sum(np.log(process.weights).sum() for process in self.processes)
        for variable in self.variables.values():
            total += variable.marginal.log_density_anywhere(values[variable.rows]).sum(axis=0)
        return total + self.log_copula(self._scores_of(values)) if self.ties else total

    def independent_groups(self) -> list[tuple[str, Ints]]:
        """The smallest blocks of coordinates that are independent of one another, each with a label."""
        tied = [process.coordinates() for process in self.processes]
        tied += [rows for tie in self.ties for rows in tie.blocks()]
        alone = set(range(self.dim)).difference(*(rows.tolist() for rows in tied))
        groups = [(self._label(rows), rows) for rows in tied]
        groups += [(self.labels[row], np.array([row])) for row in alone]
        return sorted(groups, key=lambda group: group[1][0])

    def _label(self, rows: Ints) -> str:
        """Such as `a, x, y[0]`, where all of x is meant."""
        names = []
        for name, variable in self.variables.items():
            own = rows[(rows >= variable.rows.start) & (rows < variable.rows.stop)]
            whole = len(own) == variable.rows.stop - variable.rows.start
            names += [name] if whole else [self.labels[row] for row in own]
        return ", ".join(names)

    def _unweighted(self, x: Floats) -> Floats:
        """(dim, n), with each process's amplitudes on the scale of its marginal."""
        values = np.array(x.T, dtype=float)
        for process in self.processes:
            values[process.rows] /= process.weights
        return values

    def _scores_of(self, values: Floats) -> Floats:
        z = np.empty(values.shape)
        for variable in self.variables.values():
            z[variable.rows] = variable.marginal.to_normal(values[variable.rows])
        return np.nan_to_num(z, copy=False, nan=np.nan, posinf=Z_LIMIT, neginf=-Z_LIMIT)

    def columns(self, u: Floats) -> dict[str, Floats]:
        """Every variable in the study's order, constants included: (n,), or (n, size) for a vector."""
        return self.columns_at_scores(self.normal_scores(u))

    def columns_at_scores(self, z: Floats) -> dict[str, Floats]:
        columns: dict[str, Floats] = {}
        for name, stated in self.stated.items():
            variable = self.variables.get(name)
            if isinstance(variable, Process):
                columns |= variable.columns(z[variable.rows])
            elif variable:
                block = variable.marginal.from_normal(z[variable.rows])
                columns[name] = block[0] if stated.size is None else block.T
            else:
                columns[name] = np.full((z.shape[1], *stated.array_shape), stated.value)
        return columns

    def later(self, u: Floats, time: Floats) -> Floats:
        """The same outcomes, each seen from its own later `time`. Only the processes have moved."""
        moved = u.copy()
        for process in self.processes:
            moved[:, process.rows] = process.later(u, time)
        return moved

    def describe(self) -> list[VariableSummary]:
        return [
            self.variables[name].summary() if name in self.variables else constant_summary(name, stated)
            for name, stated in self.stated.items()
        ]


def _random_variables(study: Study) -> dict[str, RandomVariable]:
    variables: dict[str, RandomVariable] = {}
    faults: list[Fault] = []
    row = 0
    for name, stated in study.variables.items():
        if stated.dist == "constant":
            continue
        try:
            variables[name] = (Process if stated.dist == "process" else RandomVariable).of(name, stated, row)
            row = variables[name].rows.stop
        except StudyError as error:
            faults.extend(error.faults)
    if faults:
        raise StudyError(faults)
    return variables
