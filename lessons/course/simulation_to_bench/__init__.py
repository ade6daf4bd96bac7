"""The lesson on devices, and on files from other instruments."""
