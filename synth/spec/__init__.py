"""What the user asks for: frozen values, validated once."""
