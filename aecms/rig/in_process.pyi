from aecms.ecu.node import EcuNode
from aecms.rig.emulator import Emulator

def take_turns(emulator: Emulator, controller: EcuNode, period_s: float) -> None: ...
