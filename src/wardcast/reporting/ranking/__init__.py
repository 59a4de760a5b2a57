"""Who is ahead in a run and how surely, for its charts and its report."""
