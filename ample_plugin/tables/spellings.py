"""The names that the columns of sites and of measurements go by."""

from __future__ import annotations

from ..base.units import DB, DBI, DBM, DEGREES, KILOHERTZ, MEGAHERTZ, METRES
from .columns import Quantity

_CARRIER = "carrier_frequency dl_frequency center_frequency"
_PCI = "physical_cell_id phys_cell_id"

GROUND = Quantity("ground_elevation_m", "ground_elevation ground_altitude ground_level terrain_height", METRES)

# Sites. Each is named after a field of `Site`.
ID = Quantity("id", "site_id tx_id cell_id sector_id gateway_id gtw_id cell_name site_name name site cell sector")
ANTENNA = Quantity("antenna", "antenna_file pattern_file antenna_pattern pattern antenna_model")
SAME_RADIO = Quantity("same_radio_as", "same_radio")
MIRROR = Quantity("mirror_pattern", "mirror")
TX_HEIGHT = Quantity("height_m", "tx_height antenna_height ant_height height mast_height tower_height", METRES)
TX_FREQUENCY = Quantity("frequency_mhz", f"frequency freq tx_frequency {_CARRIER}", MEGAHERTZ)
SITE_NUMBERS = (
    TX_HEIGHT,
    TX_FREQUENCY,
    Quantity("power_dbm", "tx_power power transmit_power total_power max_power tx_pwr ptx", DBM),
    Quantity("gain_dbi", "antenna_gain gain tx_gain ant_gain", DBI),
    Quantity("eirp_dbm", "eirp", DBM),
    Quantity("loss_db", "feeder_loss cable_loss loss losses line_loss tx_loss", DB),
    Quantity("rs_power_dbm", "rs_power reference_signal_power reference_power rs_epre ssb_power", DBM),
    Quantity("bandwidth_mhz", "bandwidth channel_bandwidth bw", MEGAHERTZ),
    Quantity("scs_khz", "scs subcarrier_spacing", KILOHERTZ),
    Quantity("pci", _PCI),
    Quantity("azimuth_deg", "azimuth antenna_azimuth azimut azim azi az bearing direction", DEGREES),
    Quantity(
        "electrical_tilt_deg",
        "electrical_tilt electrical_downtilt elec_tilt e_tilt e_downtilt edt tilt downtilt",
        DEGREES,
    ),
    Quantity("mechanical_tilt_deg", "mechanical_tilt mechanical_downtilt mech_tilt m_tilt m_downtilt mdt", DEGREES),
    Quantity("horizontal_beamwidth_deg", "horizontal_beamwidth h_beamwidth hbw h_width beamwidth hpbw", DEGREES),
    Quantity("vertical_beamwidth_deg", "vertical_beamwidth v_beamwidth vbw v_width", DEGREES),
    GROUND,
)
SITE_QUANTITIES = (ID, ANTENNA, *SITE_NUMBERS)

# Measurements. A serving cell's own level comes before RSSI, which also counts other cells and noise.
LEVEL = Quantity(
    "level_dbm",
    "rsrp ss_rsrp serving_rsrp lte_rsrp nr_rsrp level rx_level rx_lev rx_lev_sub rscp signal signal_level "
    "signal_strength received_power rx_power prx rsl rss rssi dbm",
    {**DBM, **DB},
)
PATH_LOSS = Quantity("path_loss_db", "path_loss pl propagation_loss basic_transmission_loss", DB)
SITE = Quantity(
    "site_id",
    "tx_id gateway_id gtw_id gw_id gateway gwaddr cell_name raw_cell_id eci nci cell_identity cell_id cid ci cell "
    "sector_id bssid mac site site_name tx transmitter",
)
NODE = Quantity("node", "enb enb_id enodeb enodeb_id gnb gnb_id")
PCI = Quantity("pci", f"{_PCI} serving_pci lte_pci nr_pci psc")
BAND = Quantity("band", "frequency_band lte_band nr_band")
FREQUENCY = Quantity("frequency_mhz", f"frequency freq {_CARRIER}", MEGAHERTZ)
TECHNOLOGY = Quantity("technology", "network_tech tech rat network_mode network_type act radio modulation type")
RX_HEIGHT = Quantity("rx_height_m", "rx_height receiver_height device_height ue_height height", METRES)
DEVICE = Quantity("device", "device_id dev_id device_name device_model phone handset ue ms imei dev_eui")
TIME = Quantity(
    "time", "date_time timestamp time_utc utc measured_at received_at first_seen gps_time time_stamp time_ms date"
)
DATE = Quantity("date", "")
MEASUREMENT_QUANTITIES = (LEVEL, PATH_LOSS, SITE, FREQUENCY, RX_HEIGHT, DEVICE, TIME, PCI, BAND, TECHNOLOGY, GROUND)

CLUTTER_HEIGHT = Quantity("height_m", "height", METRES)  # of a building or a wood
