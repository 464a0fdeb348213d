"""The words by which a header names a time, a length and their units."""

UNITS = {
    "seconds": r"s|secs?|seconds?|sek|sekund\w*|secondes|segundos",
    "minutes": r"mins?|minut\w*",
    "hours": r"h|hrs?|hours?|std|stunden|heures|horas",
    "kilometres": r"km|kilomet\w+",
    "miles": r"mi|miles?",
    "metres": r"m|met(?:er|re|ro)s?",
}
FACTORS = {
    "seconds": 1, "minutes": 60, "hours": 3600, "metres": 1, "kilometres": 1000, "miles": 1609.344
}  # fmt: skip
TIMES = ("seconds", "minutes", "hours")
TIME = r"\w*time|durations?|\w*zeit|dauer|duree|temps|tiempo|tempo|duracion|cas|czas"
LENGTH = r"distances?|dist|length|distanz|entfernung|strecke|distancia|vzdialenost"
