"""Tables from the Dark Quest emulator."""
