"""The figures and statements of Weber et al., from the sweep files that lie here."""
