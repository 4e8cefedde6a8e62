"""The 25-record study of Butler, Huhtala and Juntunen, with their settings and with ours."""
