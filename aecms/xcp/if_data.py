"""The parts of an A2L file that tell a tool how to speak to this server, and their grammar in A2ML."""

from aecms.xcp import codes

# Those that every server has; and SHORT_DOWNLOAD, with which a tool would cut a long table in mid-number.
_UNLISTED = ("connect", "disconnect", "get_status", "synch", "short_download")
_OPTIONAL = {name.upper(): code for code, (name, _) in codes.COMMANDS.items() if name not in _UNLISTED}


def _enum(prefix: str = "", /, **values: int) -> str:
    return "enum { " + ", ".join(f'"{prefix}{name}" = {value}' for name, value in values.items()) + " }"


def _ethernet(transport: str) -> str:
    return f"""block "XCP_ON_{transport}_IP" struct {{
          uint; uint; taggedunion {{ "HOST_NAME" char[256]; "ADDRESS" char[15]; }};
        }};"""


# As much of the standard's grammar as the blocks below use.
A2ML = f"""/begin A2ML
  block "IF_DATA" taggedunion if_data {{
    "XCP" struct {{
      taggedstruct {{
        block "PROTOCOL_LAYER" struct {{
          uint; uint; uint; uint; uint; uint; uint; uint; uchar; uint;
          {_enum("BYTE_ORDER_MSB_", LAST=0, FIRST=1)};
          {_enum("ADDRESS_GRANULARITY_", BYTE=1)};
          taggedstruct {{ ("OPTIONAL_CMD" {_enum("", **_OPTIONAL)})*; }};
        }};
        block "SEGMENT" struct {{
          uchar; uchar; uchar; uchar; uchar;
          taggedstruct {{
            block "CHECKSUM" struct {{ {_enum(XCP_CRC_32=9)}; }};
            (block "PAGE" struct {{
              uchar;
              {_enum("ECU_ACCESS_", NOT_ALLOWED=0, DONT_CARE=3)};
              {_enum("XCP_READ_ACCESS_", NOT_ALLOWED=0, DONT_CARE=3)};
              {_enum("XCP_WRITE_ACCESS_", NOT_ALLOWED=0, DONT_CARE=3)};
            }})*;
          }};
        }};
        block "DAQ" struct {{
          {_enum(STATIC=0, DYNAMIC=1)};
          uint; uint; uchar;
          {_enum("OPTIMISATION_TYPE_", DEFAULT=0)};
          {_enum("ADDRESS_EXTENSION_", FREE=0)};
          {_enum("IDENTIFICATION_FIELD_TYPE_", ABSOLUTE=0, RELATIVE_BYTE=1)};
          {_enum("GRANULARITY_ODT_ENTRY_SIZE_DAQ_", BYTE=1)};
          uchar;
          {_enum(NO_OVERLOAD_INDICATION=0, OVERLOAD_INDICATION_EVENT=2)};
          taggedstruct {{
            "PRESCALER_SUPPORTED";
            block "TIMESTAMP_SUPPORTED" struct {{ uint; {_enum(SIZE_DWORD=4)}; {_enum(UNIT_1US=3)}; }};
            (block "EVENT" struct {{ char[101]; char[9]; uint; {_enum(DAQ=1)}; uchar; uchar; uchar; uchar; }})*;
          }};
        }};
        block "PAG" struct {{ uchar; taggedstruct {{ "FREEZE_SUPPORTED"; }}; }};
      }};
      taggedstruct {{
        {_ethernet("TCP")}
        {_ethernet("UDP")}
      }};
    }};
  }};
/end A2ML"""

SEGMENT = f"""/begin IF_DATA XCP
  /begin SEGMENT 0 2 0 0 0
    /begin CHECKSUM XCP_CRC_32 /end CHECKSUM
    /begin PAGE {codes.REFERENCE_PAGE}
      ECU_ACCESS_DONT_CARE XCP_READ_ACCESS_DONT_CARE XCP_WRITE_ACCESS_NOT_ALLOWED
    /end PAGE
    /begin PAGE {codes.WORKING_PAGE}
      ECU_ACCESS_DONT_CARE XCP_READ_ACCESS_DONT_CARE XCP_WRITE_ACCESS_DONT_CARE
    /end PAGE
  /end SEGMENT
/end IF_DATA"""


def interface(rate_hz: float, port: int, host: str) -> str:
    """`host` is the keyword and the quoted text that name it."""
    cycle, unit = codes.event_cycle(rate_hz)
    optional = "\n    ".join(f"OPTIONAL_CMD {name}" for name in _OPTIONAL)
    return f"""/begin IF_DATA XCP
  /begin PROTOCOL_LAYER 0x0100 2000 2000 0 0 0 0 0 {codes.MAX_CTO} {codes.MAX_DTO}
    BYTE_ORDER_MSB_LAST ADDRESS_GRANULARITY_BYTE
    {optional}
  /end PROTOCOL_LAYER
  /begin DAQ DYNAMIC {codes.MAX_LISTS} 1 0
    OPTIMISATION_TYPE_DEFAULT ADDRESS_EXTENSION_FREE IDENTIFICATION_FIELD_TYPE_RELATIVE_BYTE
    GRANULARITY_ODT_ENTRY_SIZE_DAQ_BYTE {codes.MAX_ENTRY_SIZE} OVERLOAD_INDICATION_EVENT
    PRESCALER_SUPPORTED
    /begin TIMESTAMP_SUPPORTED 1 SIZE_DWORD UNIT_1US /end TIMESTAMP_SUPPORTED
    /begin EVENT "{codes.EVENT_NAME}" "{codes.EVENT_NAME}" 0 DAQ {codes.MAX_LISTS} {cycle} {unit} 0 /end EVENT
  /end DAQ
  /begin PAG 1 FREEZE_SUPPORTED /end PAG
  /begin XCP_ON_TCP_IP 0x0100 {port} {host} /end XCP_ON_TCP_IP
  /begin XCP_ON_UDP_IP 0x0100 {port} {host} /end XCP_ON_UDP_IP
/end IF_DATA"""
