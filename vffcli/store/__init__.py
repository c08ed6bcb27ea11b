"""Run folders: the files that hold a run, and how they are written and read back.

Every write is atomic, and a stage's JSON file is written last. So a process may be killed at any
moment, and the folder still holds only whole stages. docs/runs.md describes the files.
"""
