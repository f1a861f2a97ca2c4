"""Cuff diaries: their columns, their pressures, and when each row was measured."""
