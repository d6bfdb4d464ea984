"""The names that the columns of sites and of measurements go by."""

from __future__ import annotations

from ..base.units import DB, DBI, DBM, DEGREES, KILOHERTZ, MEGAHERTZ, METRES
from .columns import Quantity

_CARRIER = "carrier_frequency dl_frequency center_frequency"
_PCI = "physical_cell_id phys_cell_id"
_UNSET = (0, -1)

GROUND = Quantity(
    "ground_elevation_m",
    "ground_elevation ground_altitude ground_level terrain_height site_elevation site_elev",
    METRES,
)

# Sites. Each is named after a field of `Site`. The later spellings are those of national licence registers.
ID = Quantity(
    "id", "site_id tx_id cell_id sector_id gateway_id gtw_id cell_name site_name name site cell sector", {}, _UNSET
)
RECORD_ID = Quantity("record_id", "call_sign station_id num_estacao sdd_id", {}, _UNSET)  # an id only if none repeats
ANTENNA = Quantity("antenna", "antenna_file pattern_file antenna_pattern pattern antenna_model")
SAME_RADIO = Quantity("same_radio_as", "same_radio")
MIRROR = Quantity("mirror_pattern", "mirror")
TX_HEIGHT = Quantity(
    "height_m",
    "tx_height antenna_height ant_height tx_antenna_height tx_ant_height tx_ant_ht ant_ht height agl "
    "height_to_center_raat altura_antena hauteur antennenhoehe antennenhohe mast_height tower_height",
    METRES,
    _UNSET,
)
TX_FREQUENCY = Quantity(
    "frequency_mhz",
    f"frequency freq tx_frequency tx_freq freq_tx transmit_frequency transmit_freq {_CARRIER} frequency_assigned "
    "frequencia frecuencia frequence frequenz",
    MEGAHERTZ,
    _UNSET,
)
BANDWIDTH = Quantity(
    "bandwidth_mhz", "bandwidth channel_bandwidth bw channel_width tx_bandwidth transmit_bw", MEGAHERTZ, _UNSET
)
SITE_NUMBERS = (
    TX_HEIGHT,
    TX_FREQUENCY,
    Quantity(
        "power_dbm",
        "tx_power power transmit_power transmitter_power total_power max_power tx_pwr ptx output_power power_output "
        "potencia_transmissor potencia",
        DBM,
        _UNSET,
    ),
    Quantity("gain_dbi", "antenna_gain gain tx_gain ant_gain tx_antenna_gain tx_ant_gain ganho_antena", DBI, _UNSET),
    Quantity("eirp_dbm", "eirp tx_eirp max_eirp antenna_eirp power_eirp pire", DBM, _UNSET),
    Quantity("loss_db", "feeder_loss cable_loss loss losses line_loss tx_loss tx_line_loss", DB, (-1,)),
    Quantity("rs_power_dbm", "rs_power reference_signal_power reference_power rs_epre ssb_power", DBM),
    BANDWIDTH,
    Quantity("scs_khz", "scs subcarrier_spacing", KILOHERTZ, _UNSET),
    Quantity("pci", _PCI, placeholders=(-1,)),
    Quantity(
        "azimuth_deg",
        "azimuth antenna_azimuth ant_azimuth tx_azimuth tx_ant_azimuth tx_ant_azim azimut azimute azim azi az bearing "
        "heading direction orientation",
        DEGREES,
        _UNSET,
    ),
    Quantity(
        "electrical_tilt_deg",
        "electrical_tilt electrical_downtilt elec_tilt e_tilt e_downtilt edt tilt downtilt",
        DEGREES,
    ),
    Quantity("mechanical_tilt_deg", "mechanical_tilt mechanical_downtilt mech_tilt m_tilt m_downtilt mdt", DEGREES),
    Quantity(
        "horizontal_beamwidth_deg",
        "horizontal_beamwidth h_beamwidth hbw h_width beamwidth hpbw angulo_meia_potencia_antena",
        DEGREES,
        _UNSET,
    ),
    Quantity("vertical_beamwidth_deg", "vertical_beamwidth v_beamwidth vbw v_width", DEGREES, _UNSET),
    GROUND,
)
# These two give a field of `Site` in another convention.
ERP = Quantity("erp_dbm", "erp tx_erp max_erp antenna_erp power_erp effective_radiated_power", DBM, _UNSET)
UPTILT = Quantity(
    "uptilt_deg", "uptilt elevation_angle tx_ant_elevation_angle tx_ant_elev_angle angulo_elevacao", DEGREES
)
# These have other meanings too, such as a polarisation, a link's direction or the key in a firm's accounts.
AMBIGUOUS_SPELLINGS = ("bearing", "heading", "direction", "orientation", "erp")
SITE_QUANTITIES = (ID, RECORD_ID, ANTENNA, SAME_RADIO, MIRROR, *SITE_NUMBERS, ERP, UPTILT)

# Measurements. A serving cell's own level comes before RSSI, which also counts other cells and noise, and a packet's
# RSSI before the channel's.
LEVEL = Quantity(
    "level_dbm",
    "rsrp ss_rsrp serving_rsrp lte_rsrp nr_rsrp nr_ss_rsrp level rx_level rx_lev rx_lev_sub rscp cpich_rscp signal "
    "signal_level signal_strength received_power rx_power prx rsl rss packet_rssi pkt_rssi rssi_packet rssi_pkt "
    "rx_rssi rssi dbm",
    {**DBM, **DB},
    (*_UNSET, -200, -255, 255, 99, 127),
)
PATH_LOSS = Quantity("path_loss_db", "path_loss pl propagation_loss basic_transmission_loss", DB, _UNSET)
VALUE_KIND = Quantity("value_kind", "")
SITE = Quantity(
    "site_id",
    "tx_id gateway_id gtw_id gw_id gateway gwaddr forwarder_gateway_id forwarder_gateway_eui gateway_name cell_name "
    "raw_cell_id eci nci cell_identity cell_id cid ci cell sector_id bssid mac site site_name tx transmitter "
    "sender_name sender",
    placeholders=_UNSET,
)
NODE = Quantity("node", "enb enb_id enodeb enodeb_id gnb gnb_id", placeholders=_UNSET)
PCI = Quantity("pci", f"{_PCI} serving_pci lte_pci nr_pci psc", placeholders=(-1,))
BAND = Quantity("band", "frequency_band lte_band nr_band", placeholders=_UNSET)
FREQUENCY = Quantity("frequency_mhz", f"frequency freq {_CARRIER}", MEGAHERTZ, _UNSET)
TECHNOLOGY = Quantity(
    "technology",
    "network_tech tech rat network_mode network_type net_type act radio modulation type",
    placeholders=_UNSET,
)
RX_HEIGHT = Quantity("rx_height_m", "rx_height receiver_height device_height ue_height height", METRES, _UNSET)
DEVICE = Quantity(
    "device", "device_id dev_id device_name device_model phone handset ue ms imei dev_eui", placeholders=_UNSET
)
TIME = Quantity(
    "time",
    "date_time timestamp time_utc utc measured_at received_at first_seen gps_time time_stamp time_ms date",
    placeholders=_UNSET,
)
DATE = Quantity("date", "")
MEASUREMENT_QUANTITIES = (LEVEL, PATH_LOSS, SITE, FREQUENCY, RX_HEIGHT, DEVICE, TIME, PCI, BAND, TECHNOLOGY, GROUND)

CLUTTER_HEIGHT = Quantity("height_m", "height", METRES)  # of a building or a wood
