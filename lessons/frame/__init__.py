"""What every lesson is made of. It knows no Streamlit."""
