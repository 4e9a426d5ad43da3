from .harvest import harvest_rates as harvest_rates
from .maturity import fit_maturity as fit_maturity
from .readers import HaulData as HaulData
from .readers import LengthFrequencies as LengthFrequencies
from .readers import read_hauls as read_hauls
from .readers import read_length_frequencies as read_length_frequencies
from .reproduction import reproductive_rate as reproductive_rate
from .survey import survey_indicators as survey_indicators
