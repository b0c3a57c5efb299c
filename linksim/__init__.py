"""Link-level Monte Carlo simulation of LTE-M and NB-IoT over satellite."""
