from fraudlab.runtime import supervisor


def test_restarts_slow_down_while_they_fail_and_are_prompt_again_after_a_good_run(monkeypatch):
    backoff = supervisor.Backoff()

    def tries(seconds):
        for now in seconds:
            monkeypatch.setattr(supervisor.time, "monotonic", lambda now=now: now)
            if backoff.allows_another_try():
                yield now

    assert list(tries(range(50))) == [0, 1, 2, 4, 8, 16, 31, 46]
    assert list(tries(range(500, 504))) == [500, 501, 502]
