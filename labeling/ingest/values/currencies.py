"""Currency codes and signs."""

import pyarrow as pa

from labeling.ingest.values.parsed import BadValueError, Parsed, parse_distinct
from labeling.ingest.values.texts import MISSING_WORDS

#: The ISO 4217 codes that may stand beside an amount. A currency column may hold any code.
CODES = frozenset(
    """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN
    BZD CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD GBP GEL GHS GIP
    GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KRW KWD
    KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN
    NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SLE
    SOS SRD SSP SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF
    XCD XOF XPF YER ZAR ZMW
    """.split()  # noqa: SIM905
)
THREE_DECIMALS = frozenset({"BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"})
_NO_DECIMALS = frozenset(
    "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF ¥".split()  # noqa: SIM905
)

# A sign that several currencies share stands for itself.
_SIGNS = {
    "$": "$", "¥": "¥", "￥": "¥", "KR": "kr", "RS": "Rs", "€": "EUR", "EURO": "EUR",
    "EUROS": "EUR", "£": "GBP", "US$": "USD", "$US": "USD", "C$": "CAD", "CA$": "CAD",
    "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD", "MX$": "MXN",
    "NT$": "TWD", "R$": "BRL", "₹": "INR", "₽": "RUB", "РУБ": "RUB", "₩": "KRW", "원": "KRW",
    "円": "JPY", "JP¥": "JPY", "元": "CNY", "CN¥": "CNY", "RMB": "CNY", "₺": "TRY", "TL": "TRY",
    "₪": "ILS", "₫": "VND", "₱": "PHP", "฿": "THB", "₦": "NGN", "₴": "UAH", "ZŁ": "PLN",
    "KČ": "CZK", "FT": "HUF", "FR": "CHF", "SFR": "CHF", "LEI": "RON", "R": "ZAR", "RP": "IDR",
    "RM": "MYR", "S/": "PEN", "KD": "KWD", "DOLLARS": "$", "POUNDS": "GBP", "Р": "RUB",
    "ГРН": "UAH", "ЛВ": "BGN", "KSH": "KES", "₡": "CRC", "₸": "KZT", "₾": "GEL", "৳": "BDT",
}  # fmt: skip
_LONGEST_CODE = 8


def currency_of_sign(sign: str) -> str | None:
    """
    >>> [currency_of_sign(sign) for sign in ("€", "usd", "US $", "$", "about")]
    ['EUR', 'USD', 'USD', '$', None]
    """
    name = sign.upper().replace(" ", "").rstrip(".")
    if name.strip("$€£¥") in CODES:
        return name.strip("$€£¥")
    return _SIGNS.get(name)


def decimals_of(currency: str) -> int:
    """How many digits the currency's minor unit takes."""
    return 3 if currency in THREE_DECIMALS else 0 if currency in _NO_DECIMALS else 2


def parse_currencies(texts: pa.Array) -> Parsed:
    return parse_distinct(texts, _parse_currency, pa.string())


def _parse_currency(text: str) -> str | None:
    if text.lower() in MISSING_WORDS:
        return None
    currency = currency_of_sign(text) or text.upper().removesuffix(".0")
    if len(currency) > _LONGEST_CODE:
        raise BadValueError("is not a currency code such as EUR")
    return currency
