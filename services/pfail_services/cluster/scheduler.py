"""A Dask scheduler that tells nothing over HTTP but its health."""

from collections.abc import Callable

from distributed import Scheduler
from distributed.comm.addressing import unparse_host_port

from pfail_schemas.errors import PfailError
from pfail_services.cluster.tls import check_address, security
from pfail_services.settings import Settings


async def schedule(
    settings: Settings, host: str, port: int, health_port: int, announce: Callable[[str, int], object]
) -> None:
    """Runs until the scheduler closes. `announce` gets its address and the port of `/health`."""
    protocol = "tcp" if settings.tls_dir is None else "tls"
    check_address(f"{protocol}://{unparse_host_port(host, port)}", settings)
    try:
        scheduler = await Scheduler(
            host=unparse_host_port(host),
            port=port,
            protocol=protocol,
            security=security(settings),
            dashboard=False,
            dashboard_address=unparse_host_port(host, health_port),
        )
    except (OSError, RuntimeError) as error:
        raise PfailError(
            f"Cannot listen on {host}:{port}: {error.__cause__ or error}. Choose another --port or --host."
        ) from error
    async with scheduler:
        announce(scheduler.address, scheduler.http_server.port)
        await scheduler.finished()
