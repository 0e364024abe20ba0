"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "leases",
        sa.Column("queue", sa.Text(), nullable=False),
        sa.Column("token", sa.BigInteger(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("pid", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("queue"),
    )
    op.create_table(
        "teams",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("weight", sa.Double(), nullable=False, server_default="1"),
        sa.Column("max_slots", sa.Integer()),
        sa.Column("max_queued", sa.Integer()),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("team", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("expires_at", sa.Double()),
        sa.Column("revoked_at", sa.Double()),
        sa.ForeignKeyConstraint(["team"], ["teams.name"]),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("hash", name="tokens_hash"),
    )
    op.create_table(
        "models",
        sa.Column("team", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("description", sa.Text()),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("model", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["team"], ["teams.name"]),
        sa.PrimaryKeyConstraint("team", "name", "version"),
    )
    op.create_table(
        "bundles",
        sa.Column("team", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.Column("archive", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["team"], ["teams.name"]),
        sa.PrimaryKeyConstraint("team", "hash"),
    )
    op.create_table(
        "runs",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("team", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("worker", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.Column("ended_at", sa.Double(), nullable=False),
        sa.Column("errors", sa.JSON()),
        sa.Column("log", sa.Text(), nullable=False),
        sa.Column("exit_status", sa.Integer()),
        sa.Column("inputs", sa.LargeBinary(), nullable=False),
        sa.Column("outputs", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["team"], ["teams.name"]),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("runs_by_input", "runs", ["key", "fingerprint", "team"])
    op.create_index("runs_by_model", "runs", ["team", "fingerprint", "id"])
    op.create_table(
        "studies",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("team", sa.Text(), nullable=False),
        sa.Column("queue", sa.Text(), nullable=False),
        sa.Column("idempotency_key", sa.Text()),
        sa.Column("owner", sa.Text()),
        sa.Column("registered_model", sa.Text()),
        sa.Column("name", sa.Text()),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("priority", sa.Integer(), nullable=False, server_default="0"),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("converged", sa.Boolean()),
        sa.Column("pf", sa.Double()),
        sa.Column("cov", sa.Double()),
        sa.Column("calls", sa.BigInteger()),
        sa.Column("progress", sa.JSON()),
        sa.Column("error", sa.Text()),
        sa.Column("last_event", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("started_at", sa.Double()),
        sa.Column("ended_at", sa.Double()),
        sa.Column("study", sa.JSON(), nullable=False),
        sa.CheckConstraint(
            "status IN ('queued', 'running', 'finished', 'failed', 'cancelled')", name="studies_status"
        ),
        sa.ForeignKeyConstraint(["team"], ["teams.name"]),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("id", name="studies_id"),
        sa.UniqueConstraint("team", "idempotency_key", name="studies_submitted_once"),
    )
    op.create_index("studies_by_status", "studies", ["status", "queue", "number"])
    op.create_index("studies_by_team", "studies", ["team", "number"])
    op.create_index("studies_by_team_status", "studies", ["team", "status", "number"])
    op.create_table(
        "evaluations",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("run_id", SERIAL, nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("reused", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"]),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"]),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("run_id", "study_id", name="evaluations_linked_once"),
    )
    op.create_index("evaluations_by_study", "evaluations", ["study_id", "id"])
    op.create_table(
        "events",
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("progress", sa.JSON()),
        sa.Column("error", sa.Text()),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"]),
        sa.PrimaryKeyConstraint("study_id", "id"),
    )
    op.create_table(
        "goal_changes",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("after_round", sa.Integer(), nullable=False),
        sa.Column("target_cov", sa.Double(), nullable=False),
        sa.Column("max_calls", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"]),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("goal_changes_by_study", "goal_changes", ["study_id"])
    op.create_table(
        "results",
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.Column("arrays", sa.LargeBinary(), nullable=False),
        sa.Column("plots", sa.JSON()),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"]),
        sa.PrimaryKeyConstraint("study_id"),
    )
    op.create_table(
        "licence_pools",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("size", sa.Integer(), nullable=False),
    )
    op.create_table(
        "occupancy",
        sa.Column("queue", sa.Text(), primary_key=True),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("state", sa.JSON(), nullable=False),
    )
    op.create_table(
        "usage",
        sa.Column("team", sa.Text(), sa.ForeignKey("teams.name"), primary_key=True),
        sa.Column("hour", sa.Integer(), primary_key=True),
        sa.Column("slot_seconds", sa.Double(), nullable=False),
    )
    op.create_table(
        "rounds",
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("points", sa.Integer(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"]),
        sa.PrimaryKeyConstraint("study_id", "round"),
    )
    op.create_table(
        "starts",
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("after_round", sa.Integer(), nullable=False),
        sa.Column("last_evaluation", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"]),
        sa.PrimaryKeyConstraint("study_id", "after_round"),
    )
    op.create_table(
        "follow_ups",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("request", sa.JSON(), nullable=False),
        sa.Column("outcome", sa.JSON()),
        sa.CheckConstraint("status IN ('pending', 'finished', 'failed')", name="follow_ups_status"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"]),
        sa.PrimaryKeyConstraint("number"),
        sa.UniqueConstraint("id", name="follow_ups_id"),
        sa.UniqueConstraint("study_id", "digest", name="follow_ups_asked_once"),
    )
    op.create_index("follow_ups_by_status", "follow_ups", ["status", "kind", "number"])
    op.execute("INSERT INTO teams (name) VALUES ('default')")
