"""The lesson on measuring a plant that sits in a feedback loop."""
