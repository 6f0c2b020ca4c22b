import pytest
from playwright.sync_api import expect

from labeling.models import Note, Verdict
from tests.desk import expire_lease, labels_of, on_screen, press
from tests.factories import make_user, open_replay, payments, simulated, true_frauds
from tests.stack import eventually


@pytest.fixture
def workspace(stack):
    return open_replay(payments(days=2, cards=6, each=3), budget=6, batch=6)


@pytest.fixture
def sit_down(new_page, workspace):
    def open_desk(**options):
        page = new_page(make_user(workspace), **options)
        page.goto("/")
        return page

    return open_desk


def verdicts(workspace):
    return Verdict.objects.filter(alert__workspace=workspace)


def test_a_whole_day_needs_no_mouse(sit_down, workspace):
    page = sit_down()
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    for key in "aakkxj":
        page.keyboard.press(key)
    page.keyboard.press("Space")
    page.keyboard.press("Enter")
    expect(page.locator("[data-details]:visible")).to_contain_text("-2")
    page.keyboard.press("n")
    page.keyboard.type("Says: forged cards")
    page.keyboard.press("Escape")
    page.keyboard.press("Control+g")
    page.keyboard.press("?")
    expect(page.get_by_role("dialog", name="Keys")).to_be_visible()
    page.keyboard.press("g")
    page.keyboard.press("Escape")
    fraud = press(page, "f")
    assert labels_of(fraud) == [True, True, False]
    assert fraud.verdict.note.text == "Says: forged cards"

    mistake = press(page, "g")
    press(page, "u")
    assert on_screen(page) == mistake
    assert labels_of(mistake) == []
    assert press(page, "s").verdict.kind == "suspected"
    assert labels_of(press(page, "c")) == []
    assert press(page, "e").status == "escalated"
    on_screen(page)
    page.keyboard.press("z")
    page.keyboard.press("ArrowDown")
    assert press(page, "Enter").snoozed_until
    expect(page.locator("#announcer")).to_contain_text("comes back in 1 hour")
    assert press(page, "r").holder is None

    expect(page.get_by_role("heading", name="Queue")).to_be_visible()
    page.wait_for_load_state()
    page.keyboard.press("/")
    page.keyboard.type(fraud.card.mask + "\n")
    expect(page.get_by_text("Says: forged cards")).to_be_visible()


def test_a_held_key_and_a_double_click_each_answer_one_card(sit_down, workspace):
    page = sit_down()
    first = on_screen(page)
    page.keyboard.down("g")
    page.wait_for_selector(f"[data-alert='{first.pk}']", state="detached")
    on_screen(page)
    for _ in range(5):
        page.keyboard.down("g")
    page.keyboard.up("g")
    assert on_screen(page).rank == 2

    # The second click comes only when the next card is ready, which is when it could do harm.
    page.get_by_role("button", name="Genuine").click()
    expect(page.get_by_text("2 of 6 today")).to_be_visible()
    on_screen(page)
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    assert on_screen(page).rank == 3
    assert verdicts(workspace).count() == 2


def test_a_failed_save_is_shown_and_can_be_tried_again_with_the_note(sit_down, workspace, watch):
    watch.expect("ERR_FAILED|status of 401|htmx:")
    page = sit_down()
    alert = on_screen(page)
    page.locator(".current input").uncheck()
    page.keyboard.press("f")
    expect(page.get_by_role("alert")).to_contain_text("Tick the fraudulent transactions")
    page.keyboard.press("a")
    page.get_by_label("Note", exact=True).fill("Took a long call")
    page.route("**/verdict/", lambda route: route.abort(), times=1)
    page.get_by_role("button", name="Fraud").click()
    expect(page.get_by_role("alert")).to_contain_text("Not saved. The server did not answer.")

    cookies = page.context.cookies()
    page.context.clear_cookies(name="sessionid")
    page.get_by_role("button", name="Try again").click()
    expect(page.get_by_role("alert")).to_contain_text("You were logged out")
    assert not verdicts(workspace).exists()

    page.context.add_cookies(cookies)
    page.get_by_role("button", name="Try again").click()
    expect(page.get_by_text("1 of 6 today")).to_be_visible()
    assert labels_of(alert) == [True] * 3
    assert Note.objects.get(alert=alert).text == "Took a long call"


def test_an_open_page_keeps_its_card_and_an_abandoned_one_loses_it(sit_down, workspace, watch):
    watch.expect("status of 422")
    mine, theirs = sit_down(), sit_down()
    alert = on_screen(mine)
    assert on_screen(theirs) != alert

    mine.clock.install()
    mine.reload()
    expire_lease(on_screen(mine))
    mine.clock.fast_forward("01:01")
    eventually(lambda: workspace.alerts.get(pk=alert.pk).is_held)
    press(theirs, "g")
    assert on_screen(theirs).rank == 3

    expire_lease(alert)
    press(theirs, "g")
    assert on_screen(theirs) == alert
    mine.get_by_label("Note", exact=True).fill("Back from lunch")
    mine.get_by_role("button", name="Fraud").click()
    expect(mine.get_by_role("alert")).to_contain_text("This card is no longer yours")
    expect(mine.get_by_label("Note", exact=True)).to_have_value("Back from lunch")
    assert not alert.verdicts.exists()
    mine.get_by_role("link", name="Next card").click()
    assert on_screen(mine).rank == 4


def test_it_works_on_a_phone_without_scripts(sit_down, workspace):
    page = sit_down(viewport={"width": 360, "height": 640}, java_script_enabled=False)
    alert = on_screen(page)
    page.get_by_role("checkbox").first.press("Enter")
    for box in page.get_by_role("checkbox").all():
        box.check()
    for name in ("Can't reach", "Genuine", "Suspected", "Fraud"):
        expect(page.get_by_role("button", name=name)).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Fraud").click()
    expect(page.get_by_text("1 of 6 today")).to_be_visible()
    assert labels_of(alert) == [True] * 3
    page.get_by_role("button", name="Escalate").click()
    expect(page.get_by_text("went to a lead")).to_be_visible()


def test_verdicts_end_the_phase_and_a_new_model_ranks_the_next_batch(new_page):
    workspace = open_replay(simulated(days=1, fraud_rate=0.3), strategy="hrq", budget=40, batch=3)
    page = new_page(make_user(workspace))
    page.goto("/")
    phases = []
    while (alert := on_screen(page)).round.phase != "hot":
        phases.append(page.inner_text("[data-phase]"))
        frauds = alert.transactions.filter(reference__in=true_frauds(alert))
        for row in page.locator("[data-row] input").all():
            row.set_checked(frauds.filter(pk=row.input_value()).exists())
        press(page, "f" if frauds else "g")

    assert phases[0] == "cold"
    assert page.inner_text("[data-phase]") == "hot"
    first_fraud = verdicts(workspace).filter(kind="fraud").earliest("id")
    assert alert.round.model.created_at > first_fraud.created_at
    risks = list(alert.round.alerts.order_by("rank").values_list("risk", flat=True))
    assert risks == sorted(risks, reverse=True)
    expect(page.locator(".risk")).to_contain_text(f"{risks[0]:.0%}")
    expect(page.locator(".facts li").first).to_have_text(alert.facts[0], ignore_case=True)
