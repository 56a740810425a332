"""Why a fit differs from the linear projection, and how both do on the user's own data."""
