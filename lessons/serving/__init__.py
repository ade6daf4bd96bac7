"""What a server remembers beside the class record: who is signed in, and their drafts."""
