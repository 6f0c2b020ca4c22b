from django.urls import include, path

from labeling.views.console import (
    dashboard,
    data,
    erasure,
    people,
    receiving,
    records,
    replay,
    strategy,
    uploads,
    workspaces,
)

app_name = "console"

_for_everything = [
    path("new-workspace/", workspaces.create, name="new-workspace"),
    path("log/", records.log, name="log"),
    path("people/", people.everyone, name="people"),
    path("people/<int:pk>/", people.person, name="person"),
    path("people/<int:pk>/give-role/", people.give_role, name="give-role"),
    path("people/<int:pk>/remove-role/", people.remove_role, name="remove-role"),
    path("people/<int:pk>/reset-login/", people.reset_login, name="reset-login"),
    path("people/<int:pk>/clear-app/", people.clear_authenticator, name="clear-authenticator"),
    path("people/<int:pk>/switch/", people.switch, name="switch"),
    path("people/<int:pk>/issue-token/", people.issue_token, name="issue-token"),
    path("people/tokens/<int:pk>/revoke/", people.revoke_token, name="revoke-token"),
]
_for_a_workspace = [
    path("dashboard/", dashboard.dashboard, name="dashboard"),
    path("dashboard/models/", records.models, name="models"),
    path("dashboard/models/<int:pk>/pin/", records.pin, name="pin"),
    path("dashboard/models/unpin/", records.unpin, name="unpin"),
    path("dashboard/rounds/", records.rounds, name="rounds"),
    path("dashboard/audit/", records.audit, name="audit"),
    path("replay/next-day/", replay.next_day, name="next-day"),
    path("replay/play/", replay.play, name="play"),
    path("replay/pause/", replay.pause, name="pause"),
    path("replay/start-again/", replay.start_again, name="start-again"),
    path("data/", data.data, name="data"),
    path("data/uploads/", receiving.receive, name="receive"),
    path("data/uploads/<int:pk>/", uploads.upload_page, name="upload"),
    path("data/uploads/<int:pk>/progress/", uploads.progress, name="upload-progress"),
    path("data/uploads/<int:pk>/discard/", uploads.discard, name="discard-upload"),
    path("data/uploads/<int:pk>/rejects.csv", uploads.rejects, name="rejects"),
    path("data/exports/<slug:table>.<slug:form>", data.export_table, name="export"),
    path("data/exports/models/<int:pk>/", data.export_model, name="export-model"),
    path("data/cards/<card:pk>/erase/", erasure.erase_card, name="erase-card"),
    path("settings/", workspaces.settings, name="settings"),
    path("settings/strategy/", strategy.presets, name="strategy"),
    path("settings/strategy/form/", strategy.form, name="strategy-form"),
    path("settings/strategy/toml/", strategy.document, name="strategy-document"),
    path("settings/history/", workspaces.versions, name="versions"),
    path("settings/history/<int:pk>/restore/", workspaces.restore, name="restore"),
]
urlpatterns = [
    path("console/", include(_for_everything)),
    path("w/<slug:slug>/", include(_for_a_workspace)),
]
