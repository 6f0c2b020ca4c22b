"""Yes and no, in the languages and codes that fraud teams use."""

import re

import pyarrow as pa

from labeling.ingest.values.parsed import BadValueError, Parsed, parse_distinct
from labeling.ingest.values.texts import MISSING_WORDS

_FRAUD = """
    y, yes, t, true, ja, j, wahr, waar, oui, o, vrai, si, sí, sì, s, sim, verdadero, verdadeiro,
    vero, tak, prawda, ano, áno, igen, da, kyllä, sant, sann, sand, evet, ναι, да, так, истина, ya,
    是, はい, 예, 네, نعم, כן, हाँ, ✓, ✔, fraud, fraudulent, confirmed fraud, chargeback,
    charged back, betrug, fraude, frauduleux, fraudulento, fraudulenta, frode, positive"""
_GENUINE = """
    n, no, f, false, nein, falsch, nee, onwaar, non, faux, não, nao, falso, nie, fałsz, ne, nem,
    nu, ei, nej, nei, falskt, usann, falsk, hayır, hayir, όχι, нет, ні, ложь, tidak, 否, 不是,
    いいえ, 아니오, 아니요, لا, לא, नहीं, genuine, legit, legitimate, not fraud, no fraud,
    non fraud, nonfraud, not fraudulent, non fraudulent, normal, valid, ok, good, clean, benign,
    safe, no chargeback, kein betrug, légitime, legítimo, legítima, legitim, no fraude, negative"""
_UNKNOWN = "unknown, unlabelled, unlabeled, pending, unreviewed, tbd, unbekannt, inconnu"
_MEANINGS = {
    word.strip(): meaning
    for listed, meaning in ((_FRAUD, True), (_GENUINE, False), (_UNKNOWN, None))
    for word in listed.split(",")
}


def parse_labels(texts: pa.Array) -> Parsed:
    return parse_distinct(texts, _parse_label, pa.bool_())


def _parse_label(text: str) -> bool | None:
    word = text.lower().strip("'\"")
    if word in MISSING_WORDS:
        return None
    if digit := re.fullmatch(r"([01])(?:[.,]0*)?(?:e\+?0+)?", word):
        return digit[1] == "1"
    try:
        return _MEANINGS[re.sub(r"(?<=\w)[-_ ]+", " ", word).rstrip(".!")]
    except KeyError:
        raise BadValueError("is neither yes (1) nor no (0), and is not empty") from None
