"""The figures. `canvas` lays out panels; `runtime` and `anytime` draw one panel each."""
