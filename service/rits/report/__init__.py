"""The statistician's page and the reports, with the plots and tables that they share."""
