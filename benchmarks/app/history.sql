-- The desk's work on the payments that are stored. `scatter` stands in for chance.
CREATE FUNCTION pg_temp.scatter(bigint, bigint) RETURNS int LANGUAGE sql IMMUTABLE
    AS 'SELECT (hashint8extended($1, $2) & 1073741823)::int';
SELECT setval(pg_get_serial_sequence('labeling_transaction', 'id'), max(id)) FROM labeling_transaction;
CREATE TEMP TABLE fraud ON COMMIT DROP AS SELECT unnest(%(frauds)s::bigint[]) AS id;
CREATE TEMP TABLE team ON COMMIT DROP AS
    SELECT array_agg(id) FILTER (WHERE username LIKE 'investigator%%') AS ids,
           max(id) FILTER (WHERE username = 'lead') AS lead
    FROM labeling_user;
ANALYZE labeling_transaction, labeling_card, fraud, team;

INSERT INTO labeling_day (workspace_id, date, count, last_id, revision)
SELECT %(workspace)s, time::date, count(*), max(id), gen_random_uuid()
FROM labeling_transaction GROUP BY 2 ORDER BY 2;

-- A round an hour, each with a model. Each day's last keeps its data, which is never opened.
INSERT INTO labeling_storedmodel (workspace_id, day, strategy, summary, columns, data, created_at)
SELECT %(workspace)s, hour::date, 'recommended', '{}', '{"entities": [], "numbers": [], "categories": []}',
       CASE WHEN extract(hour FROM hour) = 23 THEN ''::bytea END, hour
FROM generate_series((SELECT min(date) FROM labeling_day)::timestamptz, %(now)s, '1 hour') AS hour;
INSERT INTO labeling_round (workspace_id, number, day, clock, settings_version, phase, until, model_id,
                            candidates, size, error, seconds, worker, created_at, last_transaction)
SELECT workspace_id, row_number() OVER (ORDER BY id), day, created_at, 1, '', '', id, 1000, 10, '', 1, '',
       created_at, (SELECT id FROM labeling_transaction
                    WHERE workspace_id = %(workspace)s AND time <= model.created_at ORDER BY time DESC LIMIT 1)
FROM labeling_storedmodel AS model ORDER BY model.id;
INSERT INTO labeling_score (transaction_id, model_id, risk, priority)
SELECT id, 1, power(pg_temp.scatter(id, 0) %% 1000 / 1000::float, 20), 0 FROM labeling_transaction;

-- Alerts: on half of the frauds and on other cards, a card at most once a day. The latest fifth of a
-- day's budget is open, or enough to fill a page, and ten of those are with a lead. Of the rest,
-- one in twenty has lapsed.
CREATE TEMP TABLE picked ON COMMIT DROP AS
WITH offered AS (
    SELECT DISTINCT ON (time::date, card_id) id, card_id, time, fraud.id IS NOT NULL AS is_fraud
    FROM labeling_transaction LEFT JOIN fraud USING (id)
    WHERE pg_temp.scatter(id, 1) %% (SELECT max(count) FROM labeling_day) < 2 * %(alerts)s
       OR (fraud.id IS NOT NULL AND id %% 2 = 0)
    ORDER BY time::date, card_id, is_fraud DESC, id
), ranked AS (
    SELECT *, row_number() OVER (PARTITION BY time::date ORDER BY is_fraud DESC, pg_temp.scatter(id, 2)) AS rank
    FROM offered
)
SELECT row_number() OVER (ORDER BY id) AS alert, *, pg_temp.scatter(id, 3) %% 100 AS lot,
       row_number() OVER (ORDER BY id DESC) <= greatest(%(alerts)s / 5, 65)
           AND id = max(id) OVER (PARTITION BY card_id) AS is_open
FROM ranked
WHERE rank <= %(alerts)s * least(1, 0.8 * extract(epoch FROM %(now)s - time::date::timestamptz) / 69120);
ANALYZE picked, labeling_round;
INSERT INTO labeling_alert (id, workspace_id, round_id, day, rank, card_id, transaction_id, under_review, risks,
                            score, risk, reason, facts, status, last_day, informed, origin, raised_at, priority,
                            turn, started_on, joined, explained)
SELECT alert, %(workspace)s, CASE WHEN lot < 95 THEN round.id END, time::date, rank, card_id, picked.id, shown,
       array_fill(risk, ARRAY[cardinality(shown)]), risk, risk, 'it has the highest risk',
       '["The amount is 9 times this card’s usual", "2 frauds at this merchant in 30 days"]',
       CASE WHEN is_open THEN CASE WHEN alert > (SELECT max(alert) - 10 FROM picked) THEN 'escalated' ELSE 'waiting' END
            WHEN alert %% 20 = 0 THEN 'lapsed' ELSE 'answered' END,
       time::date + 1, '{}', CASE WHEN lot < 40 THEN 'round' WHEN lot < 95 THEN 'instant' ELSE 'rule' END,
       time, risk, time, CASE WHEN NOT is_open AND alert %% 20 > 0 THEN time::date END, '{}', '{}'
FROM picked JOIN labeling_round AS round ON round.clock = date_trunc('hour', time),
     LATERAL (SELECT (lot / 200.0 + 0.5 * is_fraud::int)::float AS risk) AS scored,
     LATERAL (SELECT array_agg(id ORDER BY time, id) AS shown FROM labeling_transaction AS own
              WHERE own.card_id = picked.card_id
                AND own.time BETWEEN greatest(picked.time - interval '1 day', picked.time::date) AND picked.time) AS rows
ORDER BY alert;

-- One answer in twenty is checked blind. The latest of those checks are waiting.
SELECT setval(pg_get_serial_sequence('labeling_alert', 'id'), max(id)) FROM labeling_alert;
INSERT INTO labeling_alert (workspace_id, round_id, day, rank, card_id, transaction_id, under_review, risks, score,
                            risk, reason, facts, status, last_day, informed, origin, raised_at, priority, turn,
                            joined, explained, second_review_of_id, barred_id)
SELECT workspace_id, round_id, day, rank, card_id, transaction_id, under_review, risks, score, risk, reason, facts,
       CASE WHEN id > (SELECT max(id) FROM labeling_alert) - %(alerts)s THEN 'waiting' ELSE 'answered' END,
       last_day + 1, '{}', origin, raised_at, priority, turn, '{}', '{}', id, ids[1 + id / 20 %% 10]
FROM labeling_alert AS alert, team WHERE status = 'answered' AND id %% 20 = 1 ORDER BY alert.id;
ANALYZE labeling_alert;

-- One second review in twenty disagrees, and a lead has ruled on all but the last week's.
INSERT INTO labeling_verdict (alert_id, investigator_id, kind, fraudulent, is_decision, seconds, clock, created_at)
SELECT id, who, CASE WHEN named = '{}' THEN 'genuine' ELSE 'fraud' END, named, is_decision,
       20 + pg_temp.scatter(id, 4) %% 200, at, at
FROM (
    SELECT id, ids[1 + (coalesce(second_review_of_id + 20, id) / 20) %% 10] AS who, false AS is_decision,
           CASE WHEN second_review_of_id %% 400 = 1 THEN CASE WHEN true_frauds = '{}' THEN under_review ELSE '{}' END
                ELSE true_frauds END AS named,
           least(%(now)s, raised_at + (CASE WHEN second_review_of_id IS NULL THEN 1 ELSE 61 END
                                     + pg_temp.scatter(id, 5) %% 60) * interval '1 minute') AS at
    FROM labeling_alert, team,
         LATERAL (SELECT ARRAY(SELECT own FROM unnest(under_review) AS own WHERE own IN (SELECT * FROM fraud)) AS true_frauds) AS t
    WHERE status = 'answered'
    UNION ALL
    SELECT id, lead, true, '{}', raised_at + interval '1 day' FROM labeling_alert, team
    WHERE status = 'answered' AND second_review_of_id IS NULL AND id %% 400 = 1 AND day < %(now)s::date - 7
) AS given ORDER BY at;
UPDATE labeling_alert SET verdict_id = last
FROM (SELECT alert_id, max(id) AS last FROM labeling_verdict GROUP BY 1) AS standing WHERE id = alert_id;
ANALYZE labeling_verdict, labeling_alert;

-- Labels: from the verdicts, and a chargeback for each fraud after 2 to 40 days.
INSERT INTO labeling_label (workspace_id, transaction_id, source, fraud, confident, verdict_id, happened_at, known_at)
SELECT %(workspace)s, id, source, fraud, true, verdict, time, coalesce(clock, reported)
FROM (
    SELECT own AS id, CASE WHEN is_decision THEN 'lead' ELSE 'verdict' END AS source,
           own = ANY(fraudulent) AS fraud, verdict.id AS verdict, clock
    FROM labeling_verdict AS verdict JOIN labeling_alert AS alert ON alert.id = alert_id, unnest(under_review) AS own
    WHERE second_review_of_id IS NULL
    UNION ALL SELECT id, 'chargeback', true, NULL, NULL FROM fraud
) AS said JOIN labeling_transaction USING (id),
     LATERAL (SELECT time + (2 + pg_temp.scatter(id, 6) %% 39) * interval '1 day' AS reported) AS late
WHERE coalesce(clock, reported) <= %(now)s ORDER BY coalesce(clock, reported);
INSERT INTO labeling_outsidelabel (workspace_id, reference, transaction_id, source, says, known_at, is_dated, applied)
SELECT label.workspace_id, reference, transaction_id, source, 'fraud', known_at, true, true
FROM labeling_label AS label JOIN labeling_transaction AS paid ON paid.id = transaction_id
WHERE source = 'chargeback' ORDER BY label.id;

-- Events, each of which has reached one webhook.
INSERT INTO labeling_event (workspace_id, number, type, timestamp, card, data)
SELECT %(workspace)s, row_number() OVER (ORDER BY at), type, at, card_id,
       jsonb_build_object('card', mask, 'card_id', card_id::text, 'alert', alert, 'verdict_id', verdict)
FROM (
    SELECT 'alert.opened' AS type, raised_at AS at, card_id, id AS alert, NULL::bigint AS verdict
    FROM labeling_alert WHERE second_review_of_id IS NULL
    UNION ALL
    SELECT type, clock, card_id, alert.id, verdict.id
    FROM labeling_verdict AS verdict JOIN labeling_alert AS alert ON alert.id = alert_id,
         unnest(ARRAY['verdict.recorded', CASE WHEN kind = 'fraud' THEN 'fraud.confirmed' END]) AS type
    WHERE type IS NOT NULL
) AS changes JOIN labeling_card AS card ON card.id = card_id ORDER BY 2;
INSERT INTO labeling_eventcounter (workspace_id, last) SELECT %(workspace)s, max(number) FROM labeling_event
ON CONFLICT (workspace_id) DO UPDATE SET last = excluded.last;
INSERT INTO labeling_webhook (workspace_id, url, types, is_on, position, salt, old_salt, created_at)
SELECT workspace_id, 'https://receiver.invalid/', '[]', true, last, '', '', %(now)s FROM labeling_eventcounter;
INSERT INTO labeling_delivery (webhook_id, event_id, attempts, tried_at, has_arrived, outcome)
SELECT webhook.id, event.id, 1, timestamp, true, '' FROM labeling_webhook AS webhook, labeling_event AS event;

-- The rules' hits, the feed's corrections, and an entry in the audit log for every fifth alert.
INSERT INTO labeling_rulehit (rule_id, transaction_id, day, effect, alert_id)
SELECT (SELECT min(id) FROM labeling_rule) + transaction_id %% 3, transaction_id, day,
       CASE WHEN origin = 'rule' THEN 'opened' ELSE 'joined' END, id
FROM labeling_alert WHERE second_review_of_id IS NULL AND (origin = 'rule' OR id %% 4 = 0) ORDER BY id;
INSERT INTO labeling_amendment (workspace_id, transaction_id, field, is_attribute, before, after, created_at)
SELECT workspace_id, id, 'status', false, '"approved"', '"declined"', time
FROM labeling_transaction WHERE NOT (status = 'approved') ORDER BY id;
INSERT INTO labeling_auditentry (workspace_id, actor_id, action, subject, before, after, created_at)
SELECT CASE WHEN id %% 15 > 0 THEN workspace_id END, lead,
       (ARRAY['login.succeeded', 'alert.escalated', 'alert.assigned'])[1 + id / 5 %% 3],
       CASE WHEN id %% 15 > 0 THEN 'Alert ' || id ELSE 'lead' END, '{}', '{}', raised_at
FROM labeling_alert, team WHERE id %% 5 = 0 ORDER BY raised_at;
