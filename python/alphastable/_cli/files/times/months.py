"""The names of the months, in the languages of the larger markets."""

import unicodedata
from functools import lru_cache

_NAMES = """
january february march april may june july august september october november december
janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre
januar/janner februar marz/mrz/maerz april mai juni juli august september oktober november dezember
enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre diciembre
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro
januari februari maart/mrt april mei juni juli augustus september oktober november december
januari februari marts/maret april maj juni juli augusti/agustus september oktober november desember
stycznia/styczen lutego/luty marca/marzec kwietnia/kwiecien maja czerwca/czerwiec lipca/lipiec \
sierpnia/sierpien wrzesnia/wrzesien pazdziernika listopada grudnia/grudzien
ocak subat mart nisan mayis haziran temmuz agustos eylul ekim kasim aralik
января/январь февраля/февраль марта апреля/апрель мая/маи июня/июнь июля/июль августа \
сентября/сентябрь октября/октябрь ноября/ноябрь декабря/декабрь
"""
_MONTHS = {
    name: month
    for line in _NAMES.strip().splitlines()
    for month, names in enumerate(line.split(), 1)
    for name in names.split("/")
}
_SHORTEST = 3


@lru_cache(maxsize=1024)
def month_of(word: str) -> int:
    """Return the month, from 1, that a name or its beginning stands for in all of these; else 0."""
    letters = unicodedata.normalize(
        "NFKD", word.lower().replace("\N{LATIN SMALL LETTER DOTLESS I}", "i")
    )
    start = "".join(filter(str.isalpha, letters))
    months = {month for name, month in _MONTHS.items() if name.startswith(start)}
    return months.pop() if len(months) == 1 and len(start) >= _SHORTEST else 0
