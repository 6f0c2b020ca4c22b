"""The pages of admins, and the dashboard that leads share with them."""
