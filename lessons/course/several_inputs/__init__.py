"""The lesson on plants with several inputs."""
