"""How often a forecast holds the true date, how early it warns, and how often it dates a crack at rest."""
