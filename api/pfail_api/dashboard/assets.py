"""Scripts and styles. All come from this process, because clusters are often offline."""

import gzip
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

router = APIRouter()

STATIC = Path(__file__).with_name("static")
PLOTLY_URL = f"/vendor/plotly-{version('plotly')}.min.js"
# The report shares plots.js and findings.css, which therefore live with it.
static_files = StaticFiles(directory=STATIC, packages=[("pfail_services.reports", "static")])


@cache
def plotly_source() -> bytes:
    return (files("plotly") / "package_data/plotly.min.js").read_bytes()


@cache
def _compressed_plotly() -> bytes:
    return gzip.compress(plotly_source(), compresslevel=4)


@router.get(PLOTLY_URL)
def plotly_script(request: Request) -> Response:
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(_compressed_plotly(), 200, headers | {"Content-Encoding": "gzip"}, "text/javascript")
    return Response(plotly_source(), 200, headers, "text/javascript")
