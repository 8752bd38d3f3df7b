"""Where, when and how hard a filmed filament of known rigidity was pushed."""
