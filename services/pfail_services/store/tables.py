"""The schema. Times are seconds since 1970 on the database's clock."""

from typing import Any

import sqlalchemy as sa


class AnyText(sa.TypeDecorator[str]):
    """Text from users and solvers, which may hold what a database refuses: NUL, or half a character."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and value.replace("\0", "\ufffd").encode(errors="replace").decode()


# SQLite numbers rows by itself only in a column of type INTEGER, which has 64 bits there.
Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Json = sa.JSON(none_as_null=True)

metadata = sa.MetaData()


def _required(name: str, kind: Any, *rest: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *rest, nullable=False)


def _of_team(*, key: bool = False) -> sa.Column[str]:
    return sa.Column("team", sa.Text, sa.ForeignKey("teams.name"), nullable=False, primary_key=key)


def _of_study(*, key: bool = True) -> sa.Column[str]:
    return sa.Column("study_id", sa.Text, sa.ForeignKey("studies.id"), nullable=False, primary_key=key)


teams = sa.Table(
    "teams",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("weight", sa.Double, nullable=False, server_default="1"),
    sa.Column("max_slots", sa.Integer),
    sa.Column("max_queued", sa.Integer),
)

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _of_team(),
    _required("name", AnyText),
    _required("role", sa.Text),
    _required("hash", sa.Text),
    _required("created_at", sa.Double),
    sa.Column("expires_at", sa.Double),
    sa.Column("revoked_at", sa.Double),
    sa.UniqueConstraint("hash", name="tokens_hash"),
)

# A row is one version of a registered model, and never changes.
models = sa.Table(
    "models",
    metadata,
    _of_team(key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
    sa.Column("description", AnyText),
    _required("owner", AnyText),
    _required("created_at", sa.Double),
    _required("model", Json),
)

leases = sa.Table(
    "leases",
    metadata,
    sa.Column("queue", sa.Text, primary_key=True),
    _required("token", sa.BigInteger),
    _required("expires_at", sa.Double),
    _required("host", sa.Text),
    _required("pid", sa.Integer),
)

licence_pools = sa.Table(
    "licence_pools", metadata, sa.Column("name", sa.Text, primary_key=True), _required("size", sa.Integer)
)

# The workers, and what is in use, as the queue's coordinator last saw them.
occupancy = sa.Table(
    "occupancy",
    metadata,
    sa.Column("queue", sa.Text, primary_key=True),
    _required("at", sa.Double),
    _required("state", Json),
)

usage = sa.Table(
    "usage",
    metadata,
    _of_team(key=True),
    sa.Column("hour", sa.Integer, primary_key=True),
    _required("slot_seconds", sa.Double),
)

bundles = sa.Table(
    "bundles",
    metadata,
    _of_team(key=True),
    sa.Column("hash", sa.Text, primary_key=True),
    _required("archive", sa.LargeBinary),
)

studies = sa.Table(
    "studies",
    metadata,
    sa.Column("number", Serial, primary_key=True),
    _required("id", sa.Text),
    _of_team(),
    _required("queue", sa.Text),
    sa.Column("idempotency_key", AnyText),
    sa.Column("owner", AnyText),
    sa.Column("registered_model", sa.Text),
    sa.Column("name", AnyText),
    _required("method", sa.Text),
    sa.Column("priority", sa.Integer, nullable=False, server_default="0"),
    _required("status", sa.Text),
    sa.Column("converged", sa.Boolean),
    sa.Column("pf", sa.Double),
    sa.Column("cov", sa.Double),
    sa.Column("calls", sa.BigInteger),
    sa.Column("progress", Json),
    sa.Column("error", AnyText),
    _required("last_event", sa.Integer),
    _required("created_at", sa.Double),
    sa.Column("started_at", sa.Double),
    sa.Column("ended_at", sa.Double),
    _required("study", Json),
    sa.UniqueConstraint("id", name="studies_id"),
    sa.UniqueConstraint("team", "idempotency_key", name="studies_submitted_once"),
    sa.CheckConstraint(
        "status IN ('queued', 'running', 'finished', 'failed', 'cancelled')", name="studies_status"
    ),
    sa.Index("studies_by_team", "team", "number"),
    sa.Index("studies_by_team_status", "team", "status", "number"),
    sa.Index("studies_by_status", "status", "queue", "number"),
)

events = sa.Table(
    "events",
    metadata,
    _of_study(),
    sa.Column("id", sa.Integer, primary_key=True),
    _required("kind", sa.Text),
    _required("at", sa.Double),
    _required("status", sa.Text),
    sa.Column("progress", Json),
    sa.Column("error", AnyText),
)

results = sa.Table(
    "results",
    metadata,
    _of_study(),
    _required("result", Json),
    _required("arrays", sa.LargeBinary),
    sa.Column("plots", Json),
)

# A question about a finished study: `digest` tells one that was asked before.
follow_ups = sa.Table(
    "follow_ups",
    metadata,
    sa.Column("number", Serial, primary_key=True),
    _required("id", sa.Text),
    _of_study(key=False),
    _required("kind", sa.Text),
    _required("digest", sa.Text),
    _required("status", sa.Text),
    sa.Column("error", AnyText),
    _required("request", Json),
    sa.Column("outcome", Json),
    sa.UniqueConstraint("id", name="follow_ups_id"),
    sa.UniqueConstraint("study_id", "digest", name="follow_ups_asked_once"),
    sa.CheckConstraint("status IN ('pending', 'finished', 'failed')", name="follow_ups_status"),
    sa.Index("follow_ups_by_status", "status", "kind", "number"),
)

# A run is one call of the model: at one point or, if the model is vectorized, at a block of them.
# Its key is not unique, because two studies that run at once may both pay for a point.
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    _of_team(),
    _required("fingerprint", sa.Text),
    _required("key", sa.Text),
    _required("worker", AnyText),
    _required("seconds", sa.Double),
    _required("ended_at", sa.Double),
    sa.Column("errors", Json),
    _required("log", AnyText),
    sa.Column("exit_status", sa.Integer),
    _required("inputs", sa.LargeBinary),
    _required("outputs", sa.LargeBinary),
    sa.Index("runs_by_input", "key", "fingerprint", "team"),
    sa.Index("runs_by_model", "team", "fingerprint", "id"),
)

evaluations = sa.Table(
    "evaluations",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    _of_study(key=False),
    _required("run_id", Serial, sa.ForeignKey("runs.id")),
    _required("round", sa.Integer),
    _required("reused", sa.Boolean),
    sa.UniqueConstraint("run_id", "study_id", name="evaluations_linked_once"),
    sa.Index("evaluations_by_study", "study_id", "id"),
)

rounds = sa.Table(
    "rounds",
    metadata,
    _of_study(),
    sa.Column("round", sa.Integer, primary_key=True),
    _required("points", sa.Integer),
    _required("digest", sa.Text),
)

starts = sa.Table(
    "starts",
    metadata,
    _of_study(),
    sa.Column("after_round", sa.Integer, primary_key=True),
    _required("last_evaluation", sa.BigInteger),
)

goal_changes = sa.Table(
    "goal_changes",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    _of_study(key=False),
    _required("after_round", sa.Integer),
    _required("target_cov", sa.Double),
    _required("max_calls", sa.BigInteger),
    sa.Index("goal_changes_by_study", "study_id"),
)
