"""Yes and no, in the languages and codes that fraud teams use."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from labeling.ingest.values.parsed import BadValueError, Parsed, parse_distinct, positions
from labeling.ingest.values.texts import MISSING_WORDS, holds_any
from labeling.ingest.vocabulary import key

_FRAUD = """
    y, yes, t, true, ja, j, wahr, waar, oui, o, vrai, si, sí, sì, s, sim, verdadero, verdadeiro,
    vero, tak, prawda, ano, áno, igen, da, kyllä, sant, sann, sand, evet, ναι, да, так, истина, ya,
    是, はい, 예, 네, نعم, כן, हाँ, ✓, ✔, fraud, fraudulent, confirmed fraud, chargeback,
    charged back, betrug, fraude, frauduleux, fraudulento, fraudulenta, frode, positive,
    tosi, igaz, pravda, doğru, có, ใช่, 有, あり, ✅, ☑, is fraud, 1 yes"""
_GENUINE = """
    n, no, f, false, nein, falsch, nee, onwaar, non, faux, não, nao, falso, nie, fałsz, ne, nem,
    nu, ei, nej, nei, falskt, usann, falsk, hayır, hayir, όχι, нет, ні, ложь, tidak, 否, 不是,
    いいえ, 아니오, 아니요, لا, לא, नहीं, genuine, legit, legitimate, not fraud, no fraud,
    non fraud, nonfraud, not fraudulent, non fraudulent, normal, valid, ok, good, clean, benign,
    safe, no chargeback, kein betrug, légitime, legítimo, legítima, legitim, no fraude, negative,
    epätosi, hamis, nepravda, yanlış, yanlis, không, ไม่, ไม่ใช่, 無, 无, なし, ✗, ✘, ❌, ☐, 0 no"""
_UNKNOWN = "unknown, unlabelled, unlabeled, pending, unreviewed, tbd, unbekannt, inconnu"
_MEANINGS = {
    key(word) or word.strip(): meaning
    for listed, meaning in ((_FRAUD, True), (_GENUINE, False), (_UNKNOWN, None))
    for word in listed.split(",")
}


def parse_labels(texts: pa.Array) -> Parsed:
    parsed = parse_distinct(texts, _parse_label, pa.bool_())
    if holds_any(texts, b"Ff"):
        spelled = {text.lower() for text in pc.unique(texts).drop_null().to_pylist()}
        if {"f", "n"} <= spelled and not parsed.values.true_count:
            unclear = positions(pc.equal(pc.ascii_lower(texts), "f")).tolist()
            parsed.faults.update(dict.fromkeys(unclear, 'may mean fraud or false, beside "N"'))
    return parsed


def _parse_label(text: str) -> bool | None:
    word = re.sub(r"^b(?=')", "", text.lower()).strip("'\"\ufe0f")
    if word in MISSING_WORDS:
        return None
    if digit := re.fullmatch(r"([01])(?:[.,]0*)?(?:e\+?0+)?", word):
        return digit[1] == "1"
    meant = key(word) or word
    if meant not in _MEANINGS or re.search(r"[?¿~]|^[!-]", word):
        raise BadValueError("is neither yes (1) nor no (0), and is not empty")
    return _MEANINGS[meant]
