"""The Streamlit app: navigation, the workbench and shared widgets."""
