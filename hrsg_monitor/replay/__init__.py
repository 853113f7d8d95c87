"""Runs past readings through the calculation: backfill, recalculation and recall."""
