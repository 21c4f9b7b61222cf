"""One made-up capture, written in the layouts of several makers' text exports."""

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


def rows(pattern, first=0):
    samples = enumerate(zip(TIME, A, B, strict=True))
    return "".join(
        pattern.format(n=n, t=t, ms=1e3 * t, a=a, b=b) + "\n" for n, (t, a, b) in samples if n >= first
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
