"""Works out the layout of a table of contacts. Every guess about contacts is made here."""
