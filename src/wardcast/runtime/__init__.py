"""What a job runs on: workers, clusters, threads, files, output folders, seeds and plugins."""
