"""Every page, outside the OpenAPI document."""

from fastapi import FastAPI

from pfail_api.dashboard import assets, editor, management, result, sign_in, studies

# In the order in which they are matched: /studies/new must come before /studies/{study_id}.
_ROUTERS = [
    assets.router,
    result.router,
    sign_in.router,
    editor.router,
    studies.router,
    management.router,
]


def add_dashboard(app: FastAPI) -> None:
    for router in _ROUTERS:
        app.include_router(router, include_in_schema=False)
    app.mount("/static", assets.static_files, name="static")
