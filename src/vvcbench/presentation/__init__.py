"""Figures, tables and the report. They read run records and never solve."""
