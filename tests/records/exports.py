"""One made-up capture, written in the layouts of several makers' text exports."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

COUNT, START, INTERVAL = 60, -0.01, 0.0005
TIME = START + INTERVAL * np.arange(COUNT)
A = np.round(2 * np.sin(300 * TIME) + 0.125, 4)
B = np.round(np.cos(500 * TIME) - 0.25, 4)


class Export(NamedTuple):
    text: str
    channels: dict
    """Each channel's unit. The first holds A and the second B."""
    start: float = START


def stamp(n):
    """These run through midnight, and the year's end."""
    return datetime(2023, 12, 31, 23, 59, 59, 990_000) + timedelta(seconds=n * INTERVAL)


def rows(pattern, first=0):
    samples = enumerate(zip(TIME, A, B, strict=True))
    return "".join(
        pattern.format(n=n, m=n + 1, t=t, ms=1e3 * t, at=stamp(n), a=a, b=b) + "\n"
        for n, (t, a, b) in samples
        if n >= first
    )


def beside(*channels):
    """Tektronix's blocks of settings, time and value, side by side."""
    lines = []
    for n, t in enumerate(TIME):
        cells = []
        for name, unit, samples in channels:
            settings = [f"Record Length,{COUNT:e}", f"Sample Interval,{INTERVAL:e}", "Trigger Point,20", ","]
            settings += [f"Source,{name}", f"Vertical Units,{unit}", "Horizontal Units,s", "Yzero,0.0"]
            cells.append(f"{settings[n] if n < len(settings) else ','},,{t:14.9f},{samples[n]:9.5f},")
        lines.append(",".join(cells) + "\n")
    return "".join(lines)


def lvm_header(x_columns, separator="Tab", decimal="."):
    return (
        f"LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\t{separator}\nDecimal_Separator\t{decimal}\n"
        f"X_Columns\t{x_columns}\nDate\t2024/03/01\nTime\t08:00:00.5\n***End_of_Header***\t\n\t\n"
    )


def lvm_segment(start=START, stamp=0.5, count=COUNT, interval=f"{INTERVAL:f}"):
    return (
        f"Channels\t2\t\t\nSamples\t{count}\t{count}\t\nDate\t2024/03/01\t2024/03/01\t\n"
        f"Time\t08:00:{stamp:022.19f}\t08:00:{stamp:022.19f}\t\nY_Unit_Label\tVolts\tg\t\n"
        f"X_Dimension\tTime\tTime\t\nX0\t{start:.16E}\t{start:.16E}\t\nDelta_X\t{interval}\t{interval}\t\n"
        "***End_of_Header***\t\t\t\nX_Value\tprobe\tcasing (top)\tComment\n"
    )


def in_two_segments(first_header, second_header):
    lines = rows("\t{a}\t{b}").splitlines(keepends=True)
    return (
        lvm_header("No") + first_header + "".join(lines[:40]) + "\t\n" + second_header + "".join(lines[40:])
    )


def timed_by(header, pattern="{a},{b}", headings="x,y"):
    """A table with no time column."""
    return Export(f"{header}\n{headings}\n" + rows(pattern), XY, start=0)


def stamped(pattern, separator=","):
    return Export(("Timestamp,x,y\n" + rows(pattern + ",{a},{b}")).replace(",", separator), XY, start=0)


XY = {"x": None, "y": None}
VOLTS = {"CH1": "Volt", "CH2": "Volt"}
LVM = {"probe": "Volts", "casing (top)": "g"}
INFINIIUM = (
    f",Channel 1\nRevision:,0\nType:,raw\nStart:,0\nPoints:,{COUNT}\nXInc:,{INTERVAL:E}\nXOrg:,{START:E}\n"
    "XUnits:,Second\nYInc:,1.0E-04\nYUnits:,Volt\nDate:,1 MAR 2024\nTime:,08:00:00\nData:,\n"
)
EXPORTS = {
    "plain": Export("time (s),x1 (um),tacho (V)\n" + rows("{t:.4f},{a},{b}"), {"x1": "um", "tacho": "V"}),
    "square_brackets": Export("t/ms\tx [µm]\tpump\n" + rows("{ms:.1f}\t{a}\t{b}"), {"x": "µm", "pump": None}),
    "numpy": Export("# time_s x1 (um) x2 (um)\n" + rows("{t:.6e} {a:.6e} {b:.6e}"), {"x1": "um", "x2": "um"}),
    "aligned": Export(
        "  Time (s)   Probe A   Probe B\n" + rows("{t:10.4f}{a:10.4f}{b:10.4f}"),
        {"Probe A": None, "Probe B": None},
    ),
    "rigol_sequence": Export(
        f"X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,{START:e},{INTERVAL:e}\n" + rows("{n},{a:e},{b:e},"),
        VOLTS,
    ),
    "rigol_no_sequence": Export(
        f"CH1,CH2,Start,Increment,\nVolt,Volt,{START:e},{INTERVAL:e}\n" + rows("{a:e},{b:e},"), VOLTS
    ),
    "rigol_seconds": Export("X,CH1,CH2,\nSecond,Volt,Volt,\n" + rows("{t:e},{a:e},{b:e},"), VOLTS),
    "rigol_dho_screen": Export("Time(s),CH1V,CH2A\n" + rows("{t:e},{a:e},{b:e}"), {"CH1": "V", "CH2": "A"}),
    "rigol_dho_memory": Export(
        f"CH1V,CH2V,t0 ={START:e}, tInc = {INTERVAL:e},\n" + rows("{a:e},{b:e},,"), {"CH1": "V", "CH2": "V"}
    ),
    "keysight": Export(
        "x-axis,1,4\nsecond,Volt,Ampere\n" + rows("{t:+E},{a:+E},{b:+E}"), {"1": "Volt", "4": "Ampere"}
    ),
    "keysight_infiniium": Export(INFINIIUM + rows("{t:E},{a:E}"), {"Channel 1": "Volt"}),
    "keysight_infiniium_values": Export(INFINIIUM + rows(",{a:E}"), {"Channel 1": "Volt"}),
    "tektronix_beside": Export(beside(("CH1", "V", A)), {"CH1": "V"}),
    "tektronix_beside_two": Export(beside(("CH1", "V", A), ("CH2", "A", B)), {"CH1": "V", "CH2": "A"}),
    "tektronix_above": Export(
        f"Model,MDO3000\nFirmware Version,1.30\n\nWaveform Type,ANALOG,\nHorizontal Units,s,s\n"
        f"Sample Interval,{INTERVAL},{INTERVAL}\nRecord Length,{COUNT},{COUNT}\nGating,0.0% to 100.0%,\n"
        "Vertical Units,V,A\nVertical Offset,0,0\n,,\nLabel,,\nTIME,CH1,CH2\n" + rows("{t:e},{a},{b}"),
        {"CH1": "V", "CH2": "A"},
    ),
    "tektronix_above_each": Export(
        f"Model,MSO5\nChannel,CH1,,Channel,CH2\nHorizontal Units,s,,Horizontal Units,s\n"
        f"Record Length,{COUNT},,Record Length,{COUNT}\nVertical Units,V,,Vertical Units,A\n\nTIME,CH1,CH2\n"
        + rows("{t:e},{a},{b}"),
        {"CH1": "V", "CH2": "A"},
    ),
    "siglent": Export(
        f"Record Length,Analog:{COUNT}\nSample Interval,CH1:{INTERVAL} CH3:{INTERVAL}\n"
        "Vertical Units,CH1:V,CH3:A,,\nHorizontal Units,us,,,\nSource,CH1,CH3\nSecond,Volt,Volt\n"
        + rows("{t: .11f},{a:.5f},{b:.5f}"),
        {"CH1": "Volt", "CH3": "Volt"},
    ),
    "siglent_thinned": Export(
        "Sample Interval,0.000005\nSource,CH1,CH2\nSecond,Volt,Volt\n" + rows("{t:.4f},{a},{b}"), VOLTS
    ),
    "siglent_old": Export(
        f"Record Length,Analog:{COUNT}\nSample Rate,2000.0\nVertical Scale,CH2: 0.50\n"
        "Horizontal Scale, 0.002000\nSecond,Volt\n" + rows("{t: .11f},{a:.5f}"),
        {"CH2": "Volt"},
    ),
    "siglent_hd": Export(
        f"Record Length,{COUNT}\nSample Interval,{INTERVAL:E}\nVertical Units,V,\nHorizontal Units,s\n"
        "Source,C1\nSecond,Value\n" + rows("{t:+E},{a:+E}"),
        {"C1": "V"},
    ),
    "picoscope": Export(
        "Time,Channel A,Channel B\n(ms),(mV),(V)\n\n" + rows("{ms:.8f},{a:.8f},{b:.8f}"),
        {"Channel A": "mV", "Channel B": "V"},
    ),
    "picoscope_swedish": Export(
        "Tid;Kanal A;Kanal B\n(ms);(mV);(V)\n\n" + rows("{ms:.8f};{a:.8f};{b:.8f}").replace(".", ","),
        {"Kanal A": "mV", "Kanal B": "V"},
    ),
    "unit_after_in": Export(
        "in s,C1 in V,C2 in m/s^2\n" + rows("{t:E},{a:E},{b:E}"), {"C1": "V", "C2": "m/s^2"}
    ),
    "unit_after_slash": Export(
        '"t / s";"CH1 / V";"a / (m/s²)"\n' + rows("{t:.4f};{a};{b}").replace(".", ","),
        {"CH1": "V", "a": "m/s²"},
    ),
    "unit_after_tight_slash": Export("t/ms,U/V,v/mm/s\n" + rows("{ms:.1f},{a},{b}"), {"U": "V", "v": "mm/s"}),
    "slashes_in_names": Export(
        "Time (s),Bearing/V,Dev1/ai0\n" + rows("{t:.4f},{a},{b}"), {"Bearing/V": None, "Dev1/ai0": None}
    ),
    "colons_in_names": Export(
        "Brg:1:+X,Brg:2:+X,t (s)\n" + rows("{a},{b},{t:.4f}"), {"Brg:1:+X": None, "Brg:2:+X": None}
    ),
    "channels_named_time": Export(
        "DE_time,time (s),FE_time (ms)\n" + rows("{a},{t:.4f},{b}"), {"DE_time": None, "FE_time": "ms"}
    ),
    "wrapped_headings": Export('"Time\n(s)","x\n(V)",y\n' + rows("{t:.4f},{a},{b}"), {"x": "V", "y": None}),
    "headings_like_settings": Export(
        "A: probe (V),M=A-B (V),t (s)\n" + rows("{a},{b},{t:.4f}"), {"A: probe": "V", "M=A-B": "V"}
    ),
    "time_twice": Export("t (s),Time (ms),x,y\n" + rows("{t:.4f},{ms:.1f},{a},{b}"), XY),
    "lecroy": Export(
        f"LECROYWS3024,17,Waveform\nSegments,1,SegmentSize,{COUNT}\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,01-Mar-2024 08:00:00,0    \nTime,Ampl\n" + rows("{t:.4f},{a}"),
        {"Ampl": None},
    ),
    "owon": Export(
        "Channel\t\t  :,CH1,CH2\nPeriod \t  :,T=40.00ms,?\nTime interval\t  :,500.00uS,500.00uS\n\n"
        "index,CH1_Voltage(mV),CH2_Voltage(mV)\n" + rows("{m},{a},{b}"),
        {"CH1_Voltage": "mV", "CH2_Voltage": "mV"},
        start=0,
    ),
    "keys_in_column_1": Export(
        f'"Model","DLM"\n"BlockNumber",1,1\n"TraceName","CH1","CH2"\n"VUnit","V","A"\n"HUnit","s","s"\n'
        f'"Date","2024/03/01","2024/03/01"\n"HResolution",{INTERVAL:E},{INTERVAL:E}\n'
        f'"HOffset",{START:E},{START:E}\n' + rows(",{a:E},{b:E}"),
        {"CH1": "V", "CH2": "A"},
    ),
    "settings_and_no_headings": Export(
        "Source,CH1,\nVertical Units,V,\nSampling Period,5.0e-04,\nHorizontal Units,S,\n"
        "Time,01-Mar-24 08:00:00,\nMode,Detail,\nWaveform Data,\n" + rows("{t:e},{a:e},"),
        {"CH1": "V"},
    ),
    "rate_and_rounded_interval": timed_by("Interval: 0.501 ms\nSample rate: 2 kHz"),
    "rate_in_a_comment": timed_by("# Sample rate: 2000 Hz\n# Frequency: 25 Hz"),
    "rate_among_others": timed_by("# rpm=1500, fs=2000, n=60"),
    "rate_with_prefix": timed_by("Sampling Rate,2.000kSa/s"),
    "rate_with_unit_in_key": timed_by("Channels,2,Sample rate [kS/s],2"),
    "rate_with_unit_beside": timed_by("Sampling frequency,2,kHz"),
    "rate_over_its_value": timed_by("Device,Sample rate (Hz),Range\nUSB-6009,2000,10 V"),
    "rate_between_blanks": timed_by("% sample_rate_hz 2000", "{a} {b}", "x y"),
    "interval_with_unit_in_key": timed_by("Sampling period (µs),500"),
    "interval_assigned": timed_by("dt = 0.5 ms"),
    "rate_and_counter": timed_by("Scan Rate: 2000", "{n},{a},{b}", "Sample No,x,y"),
    "rate_and_pandas_index": timed_by("# fs = 2 kHz", "{n},{a},{b}", ",x,y"),
    "rate_and_bare_time": Export("Sample rate,2000\nTime,x,y\n" + rows("{t:.4f},{a},{b}"), XY),
    "rate_and_one_column": Export("Sample rate,2000\nx\n" + rows("{a}"), {"x": None}, start=0),
    "rate_and_no_headings": Export("fs,2000\n" + rows("{a},{b}"), {"1": None, "2": None}, start=0),
    "rate_and_coarse_stamps": timed_by("Rate: 2000 Hz", "{at:%X},{a},{b}", "Time,x,y"),
    "stamps_of_python": stamped("{at}"),
    "stamps_with_zone": stamped("{at:%Y-%m-%dT%H:%M:%S.%f}+01:00"),
    "stamps_german": stamped("{at:%d.%m.%Y %H:%M:%S.%f}", ";"),
    "stamps_american": stamped("{at:%m/%d/%Y %I:%M:%S.%f %p}"),
    "stamps_of_the_day": stamped("{at:%H:%M:%S.%f}", "\t"),
    "stamps_and_numerals": Export("When,1,2\n" + rows("{at},{a},{b}"), {"1": None, "2": None}, start=0),
    "stamps_and_seconds": Export("Date,t (s),x,y\n" + rows("{at},{t:.4f},{a},{b}"), XY),
    "lvm_no_x": Export(lvm_header("No") + lvm_segment() + rows("\t{a}\t{b}"), LVM),
    "lvm_one_x": Export(lvm_header("One") + lvm_segment() + rows("{t:f}\t{a}\t{b}\tnote {n}"), LVM),
    "lvm_commas": Export(
        (lvm_header("One", "Comma") + lvm_segment() + rows("{t:f}\t{a}\t{b}")).replace("\t", ","), LVM
    ),
    "lvm_decimal_comma": Export(
        (lvm_header("No") + lvm_segment() + rows("\t{a}\t{b}")).replace(".", ","), LVM
    ),
    "lvm_x_for_each": Export(
        lvm_header("Multi") + "Channels\t2\t\t\t\nY_Unit_Label\tVolts\t\tg\t\n***End_of_Header***\n"
        "X_Value\tprobe\tX_Value\tcasing (top)\tComment\n" + rows("{t:f}\t{a}\t{t:f}\t{b}"),
        LVM,
    ),
    "lvm_segments": Export(in_two_segments(lvm_segment(count=40), lvm_segment(TIME[40], count=20)), LVM),
    "lvm_stamped_segments": Export(
        in_two_segments(lvm_segment(0, 0.5, 40), lvm_segment(0, 0.5 + 40 * INTERVAL, 20)), LVM, start=0
    ),
}
