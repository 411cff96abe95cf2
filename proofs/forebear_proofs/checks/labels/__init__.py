"""Check labels against an oracle. Every claim but the compiled exhaustive walk does it here."""
